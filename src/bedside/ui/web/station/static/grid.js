import { setChildren } from "/common/dom.js";
import { Tile } from "./tile.js";

const BEST_SHAPE = 3.6; // width over height: room for several beats beside the numbers
const LEAST_REM = { width: 19, height: 5.4 }; // beyond this the grid scrolls
const MOST_HEIGHT_REM = 26;
const LANE_REM = 9;

/** The tiles, as large as their number allows. A bed keeps its place, whatever its alarms. */
export class Grid {
  #node;
  #open;
  #tiles = new Map();
  #room = { width: 0, height: 0 };

  constructor(node, open) {
    [this.#node, this.#open] = [node, open];
    new ResizeObserver(([{ contentRect }]) => {
      const rem = parseFloat(getComputedStyle(node).fontSize);
      if (contentRect.width) this.#room = { width: contentRect.width / rem, height: contentRect.height / rem };
    }).observe(node);
  }

  show(ward, withWard) {
    const { beds } = ward;
    for (const [id, tile] of this.#tiles) {
      if (ward.bed(id)) continue;
      tile.close();
      this.#tiles.delete(id);
    }
    const { columns, height } = this.#layout(beds.length);
    this.#node.style.gridTemplateColumns = `repeat(${columns}, 1fr)`;
    this.#node.style.gridAutoRows = `minmax(${LEAST_REM.height}rem, ${MOST_HEIGHT_REM}rem)`;
    const mostLanes = Math.floor((height - 2) / LANE_REM);
    for (const bed of beds) this.#tile(bed.id).show(ward, bed, { mostLanes, withWard });
    setChildren(this.#node, beds.map(({ id }) => this.#tile(id).node));
  }

  #tile(id) {
    if (!this.#tiles.has(id)) {
      const tile = new Tile();
      tile.node.onclick = () => this.#open(id);
      tile.node.addEventListener("keydown", ({ key }) => key === "Enter" && this.#open(id));
      this.#tiles.set(id, tile);
    }
    return this.#tiles.get(id);
  }

  #layout(count) {
    const most = Math.max(1, Math.floor(this.#room.width / LEAST_REM.width));
    let best = { columns: most, height: LEAST_REM.height, misfit: Infinity };
    for (let columns = 1; columns <= most; columns++) {
      const height = Math.min(this.#room.height / Math.ceil(count / columns), MOST_HEIGHT_REM);
      const misfit = Math.abs(Math.log(this.#room.width / columns / height / BEST_SHAPE));
      if (height > LEAST_REM.height + 0.4 && misfit < best.misfit) best = { columns, height, misfit };
    }
    return best;
  }
}
