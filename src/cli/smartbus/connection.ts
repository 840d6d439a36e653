import { once } from 'node:events';
import { type Command as CliCommand, Option } from 'commander';
import { messageOf } from '../../common/errors';
import { Bus, type Command, SmartBusError } from '../../smartbus/index';
import { parseUrl } from '../../smartbus/options';
import { integerFrom, UsageError } from '../usage';

export interface BusFlags {
  gateway?: string;
  localPort?: number;
  broadcast?: boolean;
  json?: boolean;
}

export function withBusFlags(command: CliCommand): CliCommand {
  return command
    .addOption(
      new Option('--gateway <host[:port]>', 'the IP gateway; the port is 6000 unless given').env(
        'SMARTBUS_GATEWAY',
      ),
    )
    .option('--broadcast', 'allow a broadcast address as the gateway, and hear every host')
    .option(
      '--local-port <port>',
      "listen on this port, not on the gateway's; 0 takes a free one",
      integerFrom(0, 0xffff),
    )
    .option('--json', 'print one JSON object for each command');
}

/** Runs `work` on a listening bus, and closes it. A failure of the socket ends the work. */
export async function withBus(flags: BusFlags, work: (bus: Bus) => Promise<void>): Promise<void> {
  if (!flags.gateway) throw new UsageError('no gateway: pass --gateway or set SMARTBUS_GATEWAY');
  const { gateway, port, device } = parseUrl(flags.gateway);
  if (device) throw new UsageError(`--gateway takes no bus address: leave out ${device}@`);
  const bus = new Bus({ gateway, port, localPort: flags.localPort });
  bus.setBroadcast(flags.broadcast === true);
  const failed = new Promise<never>((_, reject) => bus.on('error', reject));
  try {
    await Promise.race([failed, once(bus, 'listening').then(() => work(bus))]);
  } catch (error) {
    const cause = (error instanceof SmartBusError ? error.cause : error) as NodeJS.ErrnoException | undefined;
    if (cause?.code !== 'EACCES' || cause.syscall !== 'send' || flags.broadcast) throw error;
    throw new UsageError(`cannot send to ${gateway}: if it is a broadcast address, add --broadcast`);
  } finally {
    await new Promise<void>((done) => bus.close(done));
  }
}

function recordOf(command: Command): object {
  const record = {
    sender: command.sender.address,
    senderType: command.sender.type ?? 0,
    target: command.target.address,
    code: command.code,
    payload: command.payload.toString('hex'),
  };
  try {
    return { ...record, data: command.data };
  } catch (error) {
    return { ...record, error: messageOf(error) };
  }
}

export function print(command: Command, { json }: BusFlags, withTime = false): void {
  const time = new Date().toISOString();
  const text = withTime ? `${time} ${command.toString()}` : command.toString();
  process.stdout.write(`${json ? JSON.stringify({ time, ...recordOf(command) }) : text}\n`);
}
