import type { Command } from 'commander';
import { printable } from '../../common/text';
import { sleep } from '../../common/wait';
import {
  Eid,
  filter,
  HEXABUS_PORT,
  HexabusError,
  type HexabusSocket,
  type Peer,
  type RequestOptions,
} from '../../hexabus';
import { formatPeer, parsePeer, peerKey, resolvePeer } from '../../hexabus/address';
import { say } from '../say';
import { examples, integerFrom, UsageError } from '../usage';
import { writeDeviceHeader, writeEndpointHeader, type DeviceInfo } from './headers';
import { toJson } from './json';
import {
  addDeviceOptions,
  argumentOrFlag,
  DEVICE_HELP,
  groupOption,
  withSocket,
  type DeviceFlags,
} from './options';
import { print, withDiagnostics } from './output';

interface InfoFlags extends DeviceFlags {
  ip?: string;
  discover?: boolean;
  interface?: string;
  group?: string;
  count?: number;
  probeWritable?: boolean;
  print?: boolean;
  json?: boolean;
  epfile?: string;
  devfile?: string;
  verbose?: boolean;
}

const DISCOVERY_ROUNDS = 3;
const MAX_DISCOVERED = 1024;

async function discover(
  socket: HexabusSocket,
  { timeout = 1000, retries = DISCOVERY_ROUNDS - 1 }: RequestOptions,
): Promise<Peer[]> {
  const found = new Map<string, Peer>();
  socket.onPacket(
    (_packet, from) => found.size < MAX_DISCOVERED && found.set(peerKey(from), from),
    filter.and(filter.isInfo('UInt32'), filter.eq(filter.eid, Eid.descriptor)),
  );
  for (let round = 0; round <= retries; round++) {
    await socket.send({ type: 'query', eid: Eid.descriptor });
    await sleep(timeout);
  }
  if (found.size === 0) throw new HexabusError('TIMEOUT', 'no device answered: try another --interface');
  return [...found.keys()].sort().map((key) => found.get(key)!);
}

function printDevice(peer: Peer, { name, endpoints }: DeviceInfo, generation: string | undefined): void {
  print(`${printable(name)} at ${formatPeer(peer)}, generation ${generation ?? 'unknown'}`);
  for (const { eid, datatype, description, writable } of endpoints.filter(
    (each) => each.eid !== Eid.descriptor,
  )) {
    const access = writable === undefined ? '' : (writable ? 'writable' : 'read-only').padEnd(11);
    print(`${String(eid).padStart(5)}  ${datatype.padEnd(12)}${access}${printable(description)}`);
  }
}

async function info(argument: string | undefined, flags: InfoFlags): Promise<void> {
  const device = argumentOrFlag(argument, flags.ip, '--ip');
  if ((device !== undefined) === (flags.discover ?? false))
    throw new UsageError('give either a device or --discover');
  const { count, probeWritable, epfile, devfile } = flags;
  const devices: DeviceInfo[] = [];
  await withSocket(flags, async (socket, options) => {
    const peers =
      device === undefined
        ? await discover(socket, options)
        : [await resolvePeer(parsePeer(device, flags.port ?? HEXABUS_PORT))];
    for (const peer of peers) {
      if (flags.verbose) say(`asking ${formatPeer(peer)}`);
      try {
        const endpoints = await socket.queryEids(peer, { ...options, count, probeWritable });
        const name = endpoints.find(({ eid }) => eid === Eid.descriptor)?.description ?? '';
        const found = { address: peer.address, name, endpoints };
        const generation = socket.generationOf(peer);
        devices.push(found);
        if (flags.json) print(toJson({ ...found, port: peer.port, generation }));
        else if (flags.print || (epfile ?? devfile) === undefined) printDevice(peer, found, generation);
      } catch (error) {
        // One device that fails is no reason to say nothing of the others.
        if (device !== undefined || !(error instanceof HexabusError)) throw error;
        say(error.message);
        process.exitCode = 1;
      }
    }
  });
  if (epfile !== undefined) writeEndpointHeader(epfile, devices);
  if (devfile !== undefined) writeDeviceHeader(devfile, devices);
}

export function defineInfo(command: Command): void {
  command
    .description("list a device's endpoints, and write headers for the compiler")
    .argument('[device]', DEVICE_HELP)
    .option('-i, --ip <device>', 'the same as the argument')
    .option('-c, --discover', 'ask the group, and list every device that answers')
    .option('-I, --interface <name>', 'where to send that question')
    .addOption(groupOption())
    .option('--count <eids>', 'look at the EIDs below this one (default: 256)', integerFrom(1, 65536))
    .option('--probe-writable', 'send each endpoint a write that it should refuse, to see which are writable')
    .option('-e, --epfile <file>', 'add the endpoints to this .hbh file')
    .option('-d, --devfile <file>', 'add the devices to this .hbh file')
    .option('-p, --print', 'print the list also when writing headers')
    .option('-j, --json', 'print a line of JSON for each device')
    .option('-V, --verbose', 'say what is being done');
  addDeviceOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire hexabus info fd00::10',
        'knxwire hexabus info --discover -I eth0 -e endpoints.hbh -d devices.hbh',
      ),
    )
    .action((device: string | undefined, flags: InfoFlags) => withDiagnostics(() => info(device, flags)));
}
