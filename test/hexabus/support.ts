import type { Socket } from 'node:dgram';
import { onTestFinished } from 'vitest';
import { closeUdp, openUdp } from '../../src/common/udp';
import {
  HexabusSocket,
  SimulatedDevice,
  type SimulatedDeviceOptions,
  type SocketOptions,
} from '../../src/hexabus';
import { bytes } from '../support/bytes';

/** Bytes from hex in which `00*n` stands for n zeros. */
export const wire = (text: string) => bytes(text.replace(/00\*(\d+)/g, (_, count) => '00'.repeat(count)));

/** A datagram from its type, flags and body. The CRC is worked out bit by bit, apart from the product's table. */
export function framed(text: string) {
  const head = wire(`48583043 ${text}`);
  let crc = 0;
  for (const byte of head) {
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ ((crc ^ (byte >> bit)) & 1 ? 0x8408 : 0);
  }
  return Buffer.concat([head, Buffer.of(crc >> 8, crc & 255)]);
}

export const codeOf = (action: () => unknown) => {
  try {
    action();
  } catch (error) {
    return (error as { code: string }).code;
  }
  return 'no error';
};

export function socketFor(options?: SocketOptions) {
  const socket = new HexabusSocket(options);
  onTestFinished(() => socket.close());
  return socket;
}

export async function deviceFor(options?: SimulatedDeviceOptions) {
  const device = await SimulatedDevice.start(options);
  onTestFinished(() => device.close());
  return device;
}

type Reply = (datagram: Buffer) => void;

/** A peer on loopback that knows only bytes. */
export async function rawPeer(answer?: (request: Buffer, reply: Reply, from: { port: number }) => unknown) {
  const udp: Socket = await openUdp({ type: 'udp6', address: '::1' });
  onTestFinished(() => closeUdp(udp));
  const heard: Buffer[] = [];
  udp.on('message', (request, from) => {
    heard.push(request);
    answer?.(request, (datagram) => udp.send(datagram, from.port, '::1'), from);
  });
  return {
    heard,
    address: { address: '::1', port: udp.address().port },
    send: (datagram: Buffer, to: { port: number }) => udp.send(datagram, to.port, '::1'),
  };
}

export const ENDPOINTS = `
endpoint relay { eid 1; datatype BOOL; access { write } }
endpoint temp  { eid 3; datatype FLOAT; access { read, broadcast } }
endpoint key   { eid 4; datatype BOOL; access { broadcast } }
device fan   { ip fd00::10; eids { 1, 4 } }
device probe { ip fd00::20; eids { 3 } }
`;

export const VENT = `${ENDPOINTS}machine vent {
  states { init, idle, run }
  in(init) { if (true) { write fan.relay := 0; goto idle; } }
  in(idle) { if ((ep probe.temp > 26.5) || (ep fan.key == 1)) { write fan.relay := 1; goto run; } }
  in(run)  { if (timeout i300) { write fan.relay := 0; goto idle; }
             if (time hour > i22) { write fan.relay := 0; goto idle; } }
}
`;

/** What hbcomp and hbasm 0.6 make of VENT for the fan, with the unused bytes of conditions zeroed. */
export const VENT_IMAGE = Buffer.alloc(1616);
for (const [offset, text] of Object.entries({
  0: 'fd00 00*13 10 66616e',
  80: '40361e9addcfb9df3715e02495ac0b32',
  96: '04',
  97: 'fd00 00*13 20 03000000 04 05 0000d441',
  127: '00*15 01 00000000 80 07 2c010000',
  157: '00*15 01 00000000 81 04 16000000',
  187: '00*15 01 04000000 00 01 01000000',
  608: '01',
  609: '02 02 01000000 01 01 01 00000000',
  1120: '04',
  1121: '00 ff 01000000 01 01 01 00000000',
  1138: '01 00 01000000 02 02 01 01000000',
  1155: '01 03 01000000 02 02 01 01000000',
  1172: '02 01 01000000 01 01 01 00000000',
})) {
  VENT_IMAGE.set(wire(text), Number(offset));
}

export const withoutId = (image: Buffer) => Buffer.from(image).fill(0, 80, 96);
