import { inspect } from 'node:util';
import type { Random } from '../support/random';
import { datagram } from './support';

const DATE_AT = { 0xda01: 1, 0xda02: 0, 0xda44: 0 };

/** Bytes that often make sense as counts and flags, with a real date where the opcode has one. */
export function randomPayload(random: Random, code: number): Buffer {
  const pick = () => random.pick([random.int(0, 255), random.int(0, 255), random.int(0, 3), 0]);
  const payload = Buffer.from(Array.from({ length: random.int(1, 20) }, pick));
  if (random.chance(0.5)) payload[code === 0x0032 ? 1 : 0] = random.pick([0xf8, 0xf5]);
  if (code in DATE_AT) {
    const limits = [
      [0, 255],
      [1, 12],
      [1, 28],
      [0, 23],
      [0, 59],
      [0, 59],
    ];
    limits.forEach(([min, max], index) => (payload[DATE_AT[code] + index] = random.int(min, max)));
  }
  if ((code === 0x193a || code === 0x193b) && random.chance(0.8)) {
    payload[7] = random.int(0, 4) * 16 + random.int(0, 3);
    payload[9] = random.int(0, 4);
    payload[10] = random.int(0, 3);
  }
  return payload;
}

export const peerCommand = (peer, code, payload) =>
  peer.parse(datagram('2.17', '3.200', code, payload, peer.gateway));

/** What smart-bus makes of a payload; `undefined` if it finds it too short, which may show as holes in a list. */
export function peerData(peer, code, payload) {
  try {
    const { data } = peerCommand(peer, code, payload);
    if (data?.channels && Object.keys(data.channels).length < data.channels.length) return undefined;
    // It reads the sign bit alone as -0.
    return Object.is(data?.temperature, -0) && code !== 0x1949 ? { ...data, temperature: 0 } : data;
  } catch {
    return undefined;
  }
}

/** Valid data for an opcode, made without our codecs: smart-bus decodes random bytes. */
export function sampleData(peer, random: Random, code: number) {
  for (let tries = 0; tries < 1000; tries++) {
    const data = peerData(peer, code, randomPayload(random, code));
    if (!data || /undefined|NaN|Infinity/.test(inspect(data))) continue;
    if (data.dryContacts && data.dryContacts.length !== 2) continue;
    if (code === 0x0031 && data.level > 100) continue;
    // smart-bus cannot encode the first, and sends 16 for the second.
    if ((code === 0x0005 && data.channels.length === 0) || data.declaredChannels === 0) continue;
    // It decodes this byte as unsigned, and encodes it as signed.
    if ((code === 0x1946 || code === 0x1947) && data.temperature.type > 127) continue;
    return data;
  }
  throw new Error(`found no valid data for opcode ${code.toString(16)}`);
}
