import type { Generation, Packet } from '../../src/hexabus';
import { wire } from './support';

const info = (eid: number, datatype: string, value: unknown) => ({ type: 'info', eid, datatype, value });
const write = (eid: number, datatype: string, value: unknown) => ({ type: 'write', eid, datatype, value });
const relay = { type: 'epinfo', eid: 1, datatype: 'Bool', description: 'Relay' };
const id = info(12, 'Binary(16)', wire('000102030405060708090a0b0c0d0e0f'));
const chunk = write(10, 'Binary(65)', wire('00 6c616d70 00*60'));
const sunday = { year: 2014, month: 3, day: 9, hour: 17, minute: 45, second: 30, weekday: 0 };

const ROWS: [string, object, string][] = [
  ['AB', { type: 'query', eid: 0 }, '0200 00000000 d4d9'],
  ['AB', { type: 'epquery', eid: 2 }, '0a00 00000002 d693'],
  ['AB', { type: 'error', code: 1 }, '0000 01 8ef1'],
  ['AB', { type: 'query', eid: 0x01020304, flags: 0x5a }, '025a 01020304 285c'],
  ['AB', info(2, 'UInt32', 1500), '0100 00000002 03 000005dc adb7'],
  ['AB', info(0, 'UInt32', 0x1e17), '0100 00000000 03 00001e17 ac07'],
  ['A', write(1, 'Bool', true), '0400 00000001 01 01 57b6'],
  ['B', write(1, 'Bool', true), '0400 00000001 00 01 4e6e'],
  ['A', info(31, 'Bool', true), '0100 0000001f 01 01 5559'],
  ['B', info(31, 'Bool', true), '0100 0000001f 00 01 4c81'],
  ['A', write(9, 'UInt8', 0), '0400 00000009 02 00 aa95'],
  ['B', write(9, 'UInt8', 0), '0400 00000009 01 00 80fd'],
  ['A', info(3, 'Float', 21.5), '0100 00000003 05 41ac0000 5025'],
  ['B', info(3, 'Float', 21.5), '0100 00000003 09 41ac0000 2715'],
  ['A', info(101, 'String', 'Hall'), '0100 00000065 06 48616c6c 00*124 f3a9'],
  ['B', info(101, 'String', 'Hall'), '0100 00000065 0a 48616c6c 00*124 5dae'],
  ['A', relay, '0900 00000001 01 52656c6179 00*123 8fe4'],
  ['B', relay, '0900 00000001 00 52656c6179 00*123 d49f'],
  ['A', id, '0100 0000000c 09 000102030405060708090a0b0c0d0e0f 7d7a'],
  ['B', id, '0100 0000000c 0c 000102030405060708090a0b0c0d0e0f 2d49'],
  ['A', chunk, '0400 0000000a 08 00 6c616d70 00*60 48ea'],
  ['B', chunk, '0400 0000000a 0b 00 6c616d70 00*60 259a'],
  ['A', info(0, 'DateTime', sunday), '0100 00000000 04 112d1e090307de00 3aa7'],
  ['B', info(0, 'UInt64', 1421000000n), '0100 00000000 04 0000000054b2bd40 bb2b'],
  ['A', info(100, 'Timestamp', 86400), '0100 00000064 07 00015180 694e'],
  ['B', info(100, 'Int32', -70000), '0100 00000064 07 fffeee90 c348'],
  ['B', info(100, 'UInt16', 513), '0100 00000064 02 0201 81c4'],
  ['B', info(100, 'Int8', -2), '0100 00000064 05 fe 943f'],
  ['B', info(100, 'Int16', -300), '0100 00000064 06 fed4 b62d'],
  ['B', info(100, 'Int64', -5000000000n), '0100 00000064 08 fffffffed5fa0e00 6a8d'],
];

/** Datagrams of the original implementation: libhexabus 0.6 for A, hexajuice for B. */
export const VECTORS = ROWS.flatMap(([generations, packet, text]) =>
  generations.split('').map((generation) => ({
    generation: generation as Generation,
    packet: { flags: 0, ...packet } as Packet,
    text,
    datagram: wire(`48583043 ${text}`),
  })),
);
