import { networkInterfaces } from 'node:os';
import type { Command } from 'commander';
import { printable } from '../../common/text';
import {
  decodePacket,
  HEXABUS_PORT,
  HexabusError,
  type Generation,
  type Packet,
  type Peer,
} from '../../hexabus';
import { formatPeer, parsePeer } from '../../hexabus/address';
import { GENERATIONS } from '../../hexabus/values';
import { interrupted } from '../interrupt';
import { say } from '../say';
import { examples, repeated } from '../usage';
import { packetMembers, toJson } from './json';
import { generationOption, groupOption, portOption, withSocket } from './options';
import { printUnlessBehind } from './output';
import { formatValue } from './values';

interface MonitorFlags {
  interface?: string[];
  bind?: string;
  generation?: Generation;
  group?: string;
  port?: number;
  json?: boolean;
}

function describe(packet: Packet): string {
  if (packet.type === 'error') return `error ${packet.code}`;
  const head = `${packet.type} ${packet.eid}`;
  if (packet.type === 'epinfo') return `${head} ${packet.datatype} ${printable(packet.description)}`;
  return 'value' in packet ? `${head} ${packet.datatype} ${formatValue(packet)}` : head;
}

/** What each generation makes of an ambiguous datagram, if anything. */
function readings(bytes: Buffer): [Generation, Packet][] {
  return GENERATIONS.flatMap((generation): [Generation, Packet][] => {
    try {
      return [[generation, decodePacket(bytes, generation)]];
    } catch {
      return [];
    }
  });
}

function interfacesWithIPv6(): string[] {
  const names = Object.entries(networkInterfaces())
    .filter(([, addresses]) => addresses?.some(({ family, internal }) => family === 'IPv6' && !internal))
    .map(([name]) => name);
  if (names.length === 0)
    throw new HexabusError('NETWORK_ERROR', 'this host has no network interface with IPv6');
  return names;
}

function monitor({ interface: chosen, bind, json, ...flags }: MonitorFlags): Promise<void> {
  const show = (from: Peer, text: string, members: object): void => {
    const time = new Date().toISOString();
    printUnlessBehind(json ? toJson({ time, ...members }) : `${time} ${formatPeer(from)} ${text}`);
  };
  return withSocket(flags, async (socket) => {
    socket.onPacket((packet, from) => show(from, describe(packet), packetMembers(packet, from)));
    socket.onError(({ code, message, details }) => {
      const { from, bytes } = (details ?? {}) as { from?: Peer; bytes?: Buffer };
      if (!from || !bytes) return say(message);
      if (code !== 'AMBIGUOUS_DATATYPE')
        return say(`skipped a datagram from ${formatPeer(from)}: ${message}`);
      const both = readings(bytes);
      const text = both.map(([generation, packet]) => `if ${generation}: ${describe(packet)}`).join('; ');
      const ambiguous = Object.fromEntries(
        both.map(([generation, packet]) => [generation, packetMembers(packet, from)]),
      );
      show(from, text, { ambiguous });
    });
    const stop = interrupted();
    const places = chosen ?? (bind === undefined ? interfacesWithIPv6() : []);
    for (const name of places) await socket.listen(name);
    if (bind !== undefined) {
      const { address, port } = await socket.bind(parsePeer(bind, flags.port ?? HEXABUS_PORT, 0));
      places.push(`[${address}]:${port}`);
    }
    say(`listening on ${places.join(', ')}`);
    await stop;
  });
}

export function defineMonitor(command: Command): void {
  command
    .description('print the packets on the network, without sending any')
    .option(
      '-I, --interface <name>',
      'where to join the group; may be repeated (default: everywhere)',
      repeated,
    )
    .option('--bind <address>', 'take unicast on this local address; alone, it joins no group')
    .addOption(
      generationOption('generation of all senders (default: learn it, and show both readings until then)'),
    )
    .addOption(groupOption())
    .addOption(portOption())
    .option('--json', 'print lines of JSON')
    .addHelpText('after', examples('knxwire hexabus monitor --interface eth0'))
    .action(monitor);
}
