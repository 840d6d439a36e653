import type { Command as CliCommand } from 'commander';
import { wait } from '../../common/wait';
import { EVERYONE, parseAddress } from '../../smartbus/address';
import { Command } from '../../smartbus/command';
import { type Bus, SmartBusError } from '../../smartbus/index';
import { opcodeOf } from '../../smartbus/opcodes';
import { interrupted } from '../interrupt';
import { type BusFlags, print, withBus, withBusFlags } from '../smartbus/connection';
import { type ContentFlags, parseOpcode, parsePayload } from '../smartbus/content';
import { withoutSettings } from '../settings';
import { examples, integerFrom } from '../usage';

interface MonitorFlags extends BusFlags {
  count?: number;
}

interface SendFlags extends BusFlags, ContentFlags {
  from: string;
  wait?: boolean;
  timeout?: number;
  retries?: number;
}

function reportSkipped({ stats }: Bus): void {
  const reasons = [
    [stats.badCrc, 'with a wrong CRC'],
    [stats.badLength, 'with a wrong length'],
    [stats.badHeader, 'of another protocol'],
    [stats.otherHost, 'from other hosts (--broadcast shows them)'],
  ] as const;
  const skipped = reasons.filter(([count]) => count > 0).map((reason) => reason.join(' '));
  if (skipped.length > 0) process.stderr.write(`Skipped datagrams: ${skipped.join(', ')}\n`);
}

function monitor(flags: MonitorFlags): Promise<void> {
  return withBus(flags, async (bus) => {
    let left = flags.count ?? Infinity;
    await wait<void>({}, ({ resolve: done }) => {
      void interrupted().then(done);
      bus.on('command', (command) => {
        if (left > 0) print(command, flags, true);
        if (--left === 0) done();
      });
      process.stderr.write(`Listening for ${bus.gateway} on port ${bus.socket.address().port}\n`);
    });
    reportSkipped(bus);
  });
}

function send(target: string, opcode: string, fields: string[], flags: SendFlags): Promise<void> {
  const toOneDevice = parseAddress(target) !== EVERYONE;
  const command = parseOpcode(opcode);
  const payload = parsePayload(command, fields, flags);
  const expectsReply = flags.wait ?? (toOneDevice && opcodeOf(command)?.reply !== undefined);
  const options = { target, command, payload, unchecked: true };

  return withBus(flags, async (bus) => {
    const controller = bus.controller(flags.from);
    if (!expectsReply) {
      await wait<void>({}, ({ resolve, reject }) => {
        controller.send(options, (error) => (error ? reject(error) : resolve()));
      });
      return print(new Command(command, controller, bus.device(target), payload), flags);
    }
    const reply = await controller.request({ ...options, timeout: flags.timeout, retries: flags.retries });
    print(reply, flags);
    if (reply.data?.success === false)
      throw new SmartBusError('NOT_CONFIRMED', `${target} refused the command`);
  });
}

export function register(program: CliCommand): void {
  const smartbus = program
    .command('smartbus')
    .description('watch and command an HDL SmartBus (Buspro)')
    .addHelpText(
      'after',
      examples(
        'knxwire smartbus monitor --gateway 192.168.1.250',
        'knxwire smartbus send 1.4 0x0031 channel=1 level=75 --gateway 192.168.1.250',
      ),
    );
  // Its --gateway is not the KNX gateway.
  withoutSettings(smartbus);

  withBusFlags(smartbus.command('monitor').description('print every command on the bus'))
    .option('--count <number>', 'stop after this many commands', integerFrom(1, Number.MAX_SAFE_INTEGER))
    .addHelpText(
      'after',
      examples(
        'knxwire smartbus monitor --gateway 192.168.1.250',
        'knxwire smartbus monitor --gateway 192.168.1.255 --broadcast --json',
      ),
    )
    .action(monitor);

  withBusFlags(
    smartbus.command('send').description('send a command and print the reply, or the command if it has none'),
  )
    .argument('<target>', 'a bus address, such as 1.4')
    .argument('<opcode>', 'such as 0x0031')
    .argument('[fields...]', 'the data, as name=value')
    .option('--data <json>', 'the data, as a JSON object')
    .option('--payload <hex>', 'raw bytes in place of data')
    .option('--unchecked', "send a payload that is shorter than the opcode's layout")
    .option('--from <address>', "the sender's bus address", '253.253')
    .option('--wait', 'wait for a reply even if the opcode is unknown')
    .option('--no-wait', 'send once, and wait for no reply')
    .option(
      '--timeout <ms>',
      'how long to wait after each attempt (default: 1000)',
      integerFrom(1, 3_600_000),
    )
    .option(
      '--retries <number>',
      'further attempts (default: 2, but 0 if the opcode is unknown)',
      integerFrom(0, 100),
    )
    .addHelpText(
      'after',
      examples(
        'knxwire smartbus send 1.4 0x0031 channel=1 level=75 time=3 --gateway 192.168.1.250',
        'knxwire smartbus send 1.20 0x1645 --json --gateway 192.168.1.250',
        'knxwire smartbus send 1.9 0xABCD --payload c0ffee --gateway 192.168.1.250',
      ),
    )
    .action(send);
}
