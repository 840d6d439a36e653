/** The endpoints that mean the same on every device that has them. */
export const Eid = {
  descriptor: 0,
  relay: 1,
  power: 2,
  temperature: 3,
  button: 4,
  humidity: 5,
  pressure: 6,
  energyTotal: 7,
  energyResettable: 8,
  programControl: 9,
  uploadChunk: 10,
  uploadAck: 11,
  programId: 12,
  shutter: 23,
  keysHeld: 24,
  keysClicked: 25,
  presence: 26,
  light: 29,
  infrared: 30,
  liveness: 31,
} as const;

/** Every 32nd EID is a descriptor: a bitmap of the endpoints from there on. */
export const DESCRIPTOR_SPAN = 32;

export const isDescriptor = (eid: number): boolean => eid % DESCRIPTOR_SPAN === 0;

export function eidsInBitmap(base: number, bitmap: number): number[] {
  return Array.from({ length: DESCRIPTOR_SPAN }, (_, bit) => base + bit).filter(
    (eid) => (bitmap >>> (eid - base)) & 1,
  );
}

export function bitmapOfEids(base: number, eids: Iterable<number>): number {
  return [...eids]
    .filter((eid) => eid > base && eid < base + DESCRIPTOR_SPAN)
    .reduce((bitmap, eid) => bitmap + 2 ** (eid - base), 1);
}
