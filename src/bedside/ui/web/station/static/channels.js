// The bed gives the pleth and the breathing wave a usual swing of 1. They are never fitted here, or noise
// would grow to look like a pulse, and the heart's ripple like breathing.
const SLOW_FIT = { middle: 0.17, range: 1.7 };

/** How each kind of channel is drawn. `slower` divides the sweep's speed. */
const LOOKS = {
  ecg: { colour: "ecg", inMv: true },
  pcg: { colour: "pcg" },
  pleth: { colour: "pleth", fit: SLOW_FIT },
  resp: { colour: "resp", fit: SLOW_FIT, slower: 4 },
};

export const lookOf = (channel) => (Object.hasOwn(LOOKS, channel?.kind ?? "") ? LOOKS[channel.kind] : LOOKS[channel?.kind ? "pcg" : "ecg"]);

/** The places of at most `most` channels, in the order of their lanes. `isOff` tells of an ECG lead. */
export function lanesOf(channels, most, isOff) {
  const of = (kind) => channels.flatMap((channel, place) => (channel.kind === kind ? [place] : []));
  const [leads, slow] = [of("ecg"), [...of("pleth"), ...of("resp")]];
  // A lead that is off gives way to one that works, and further leads to the slow waves.
  const [first, ...further] = [...leads.filter((place) => !isOff(place)), ...leads.filter(isOff)];
  const chosen = [first, ...slow, ...further, ...of("pcg")].filter((place) => place !== undefined).slice(0, most);
  return [...leads, ...of("pcg"), ...slow].filter((place) => chosen.includes(place));
}
