import { createSocket } from 'node:dgram';
import { expect, vi, type TestContext } from 'vitest';
import { needProgram } from '../support/needs';
import { start } from '../support/process';

/** One KNXnet/IP frame as tshark reads it. */
export interface Dissected {
  transport: 'udp' | 'tcp';
  /** The heading of the KNXnet/IP layer, and that of cEMI. */
  summary: string;
  /** The values of each field, joined by commas, under names such as `knxip.service` and `cemi.hc`. */
  fields: Record<string, string>;
  /** Malformed marks, and expert information of any severity. */
  complaints: string[];
}

const MARKER_PORT = 9;

const attribute = (tag: string, name: string) => tag.match(new RegExp(` ${name}="([^"]*)"`))?.[1] ?? '';

function dissect(packet: string): Dissected[] {
  const transport = packet.includes('<proto name="tcp"') ? 'tcp' : 'udp';
  if (/name="tcp.len"[^>]* show="0"|name="tcp.analysis.retransmission"/.test(packet)) return [];
  // One TCP segment can hold several frames.
  const frames = packet.split(/(?=<proto name="kip")/).slice(1);
  if (frames.length === 0) return [{ transport, summary: '', fields: {}, complaints: ['not KNXnet/IP'] }];
  return frames.map((frame) => {
    const fields: Record<string, string> = {};
    const complaints: string[] = [];
    const headings: string[] = [];
    for (const [tag, kind] of frame.matchAll(/<(proto|field) .*/g)) {
      const [name, show] = [attribute(tag, 'name'), attribute(tag, 'show')];
      if (name === '_ws.malformed' || name === '_ws.expert') complaints.push(attribute(tag, 'showname'));
      else if (kind === 'proto') headings.push(attribute(tag, 'showname'));
      else fields[name] = name in fields ? `${fields[name]},${show}` : show;
    }
    return { transport, summary: headings.join('; '), fields, complaints };
  });
}

/** Captures while `traffic` runs. Everything on port 3671 of the private network is dissected. */
export async function capture(
  context: TestContext,
  traffic: () => Promise<void>,
  keys: Buffer[] = [],
): Promise<Dissected[]> {
  const filter = `port 3671 or udp port ${MARKER_PORT}`;
  const tshark = start(needProgram(context, 'tshark'), [
    '-n',
    '-l',
    '-i',
    'any',
    '-f',
    filter,
    '-T',
    'pdml',
    ...keys.flatMap((key, index) => ['-o', `kip.key_${index + 1}:${key.toString('hex')}`]),
  ]);
  const socket = createSocket('udp4');
  // Only a packet that comes out shows that the capture has begun, or has caught up.
  const mark = (byte: string) =>
    vi.waitFor(
      () => {
        socket.send(Buffer.alloc(8, byte, 'hex'), MARKER_PORT, '127.0.0.1');
        expect(tshark.output.stdout.includes(`value="${byte.repeat(8)}"`), tshark.output.stderr).toBe(true);
      },
      { timeout: 60_000, interval: 200 },
    );
  try {
    await mark('b1');
    await traffic();
    await mark('e2');
  } finally {
    socket.close();
    // Unlike SIGKILL, this lets it end its dumpcap and remove its file.
    tshark.child.kill('SIGTERM');
    await tshark.exited;
  }
  return tshark.output.stdout
    .split('<packet>')
    .slice(1)
    .filter((packet) => !packet.includes(`showname="Destination Port: ${MARKER_PORT}"`))
    .flatMap(dissect);
}
