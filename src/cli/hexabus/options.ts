import { InvalidArgumentError, Option, type Command } from 'commander';
import {
  Eid,
  HEXABUS_PORT,
  HexabusSocket,
  type Generation,
  type RequestOptions,
  type SocketOptions,
} from '../../hexabus';
import { integerFrom, UsageError } from '../usage';

export const DEVICE_HELP = 'IPv6 address or host name, or [ADDRESS]:PORT';

export interface DeviceFlags {
  generation?: Generation;
  port?: number;
  timeout?: number;
  retry?: number;
}

export function generationOption(help: string): Option {
  return new Option('--generation <A|B>', help).argParser((text) => {
    const generation = text.toUpperCase();
    if (generation === 'A' || generation === 'B') return generation;
    throw new InvalidArgumentError('Expected A (libhexabus up to 0.6) or B (0.7).');
  });
}

export const portOption = (): Option =>
  new Option('--port <port>', `UDP port (default: ${HEXABUS_PORT})`).argParser(integerFrom(1, 65535));

export const groupOption = (): Option =>
  new Option('--group <address>', 'multicast group (default: ff05::205)');

export function addDeviceOptions(command: Command, retries = 4): Command {
  return command
    .addOption(generationOption('generation of the device (default: ask it)'))
    .addOption(portOption())
    .option('--timeout <ms>', 'wait for each reply (default: 1000)', integerFrom(1, 3_600_000))
    .option(
      '-r, --retry <count>',
      `repeats of a request that gets no reply (default: ${retries})`,
      integerFrom(0, 1000),
    );
}

/** Runs a task with a socket that is set up from the flags, and closes it. */
export async function withSocket(
  flags: DeviceFlags & SocketOptions,
  task: (socket: HexabusSocket, options: RequestOptions) => Promise<void>,
): Promise<void> {
  const { generation, port, group } = flags;
  const socket = new HexabusSocket({ generation, port, group, interface: flags.interface });
  try {
    await task(socket, { timeout: flags.timeout, retries: flags.retry });
  } finally {
    await socket.close();
  }
}

/** A number, or the name of a well-known endpoint. */
export function parseEid(text: string): number {
  if (Object.hasOwn(Eid, text)) return Eid[text as keyof typeof Eid];
  if (/^\d+$/.test(text) && Number(text) <= 0xffffffff) return Number(text);
  throw new InvalidArgumentError(
    `Expected a number from 0 to 4294967295, or one of: ${Object.keys(Eid).join(', ')}.`,
  );
}

/** Something that the original tools take as a flag, and that may also stand alone. */
export function argumentOrFlag(
  argument: string | undefined,
  flagged: string | undefined,
  flag: string,
): string | undefined {
  if (argument !== undefined && flagged !== undefined) {
    throw new UsageError(`${flag} and the argument ${argument} say the same thing: give one of them`);
  }
  return argument ?? flagged;
}
