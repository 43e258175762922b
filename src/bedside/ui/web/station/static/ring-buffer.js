const KEPT_S = 32;

/** The last half minute of one channel. Point i lies at i / rate seconds; NaN is a gap. */
export class RingBuffer {
  constructor(rate) {
    this.rate = rate;
    this.ring = new Float32Array(Math.ceil(KEPT_S * rate)).fill(NaN);
    this.end = 0;
    this.fedMs = 0;
    this.burstS = 0;
  }

  add({ start, points }) {
    const { ring } = this;
    if (start < this.end || start - this.end >= ring.length) ring.fill(NaN);
    else for (let i = this.end; i < start; i++) ring[i % ring.length] = NaN;
    points.forEach((point, i) => (ring[(start + i) % ring.length] = point ?? NaN));
    this.end = start + points.length;
    this.fedMs = performance.now();
    this.burstS = Math.min(points.length / this.rate, 1);
  }

  at(i) {
    return i < 0 || i >= this.end || i < this.end - this.ring.length ? NaN : this.ring[i % this.ring.length];
  }
}

/** Lowest and highest of `at(i)`; zeros if all is gap. */
export function extremes(at, from, to) {
  let [low, high] = [Infinity, -Infinity];
  for (let i = Math.floor(from); i < to; i++) {
    const value = at(i);
    if (value < low) low = value;
    if (value > high) high = value;
  }
  return low <= high ? [low, high] : [0, 0];
}
