import { toJson as plainJson } from '../../common/text';
import type { Packet, Peer } from '../../hexabus';

/** JSON with sorted keys, 64-bit integers as bare numbers, bytes as arrays, and nothing that a terminal acts on. */
export function toJson(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (typeof value === 'string') return plainJson(value);
  if (Array.isArray(value) || value instanceof Uint8Array) return `[${Array.from(value, toJson).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([key, member]) => `${toJson(key)}:${toJson(member)}`);
  return `{${members.join(',')}}`;
}

/** Parses JSON, but keeps each number as its text: a double cannot hold 64 bits. */
export function parseKeepingNumbers(text: string): unknown {
  // For its syntax errors, which quoting would hide or move.
  JSON.parse(text);
  return JSON.parse(
    text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*/g, (token) =>
      token.startsWith('"') ? token : `"${token}"`,
    ),
  );
}

/** A packet's members as hexajuice names them. */
export function packetMembers(packet: Packet, from: Peer): Record<string, unknown> {
  const { description, ...members } = packet as Packet & { description?: string };
  return { value: description, ...members, from: { ip: from.address, port: from.port } };
}
