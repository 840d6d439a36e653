import type { Command } from 'commander';
import { valuesInWords } from '../../building/control';
import { pathOf } from '../../building/paths';
import { show } from '../../common/text';
import { addHouseOptions, House, tellFailure, type HouseFlags } from '../devices/house';
import { say } from '../say';
import { formatTable } from '../table';
import { jsonLine } from '../telegram-output';
import { examples, UsageError } from '../usage';

async function get(names: string[], flags: HouseFlags): Promise<void> {
  const house = await House.open(flags);
  const ids = names.flatMap((name) => {
    const { member, room } = house.find(name);
    const shown = [...(member ? [member.device] : []), ...(room?.devices ?? [])].filter(
      ({ hidden }) => !hidden,
    );
    if (shown.length === 0) throw new UsageError(`all devices in ${show(name)} are hidden`);
    return shown.map(({ id }) => id);
  });

  await house.onBus(flags, async (client, control, signal) => {
    const members = [...new Set(ids)].map((id) => control.member(id)!);
    const outcomes = await Promise.all(members.map(({ device }) => client.readDevice(device.id)));
    const failures = outcomes.map((outcome) => ('error' in outcome ? outcome : undefined));
    // A device with one silent address still shows what the others answered.
    const lines = members.map(({ device: { id, name, room, kind, sure, values } }, index) =>
      jsonLine({ id, name, room, kind, sure, values, ...failures[index] }),
    );
    const rows = members.map((member) => {
      const { device } = member;
      return [
        pathOf(device),
        (valuesInWords(member, device.values) || 'unknown') + (device.sure ? '' : ' (doubtful)'),
      ];
    });
    process.stdout.write(flags.json ? lines.join('') : formatTable(rows));
    if (signal.aborted && failures.some(Boolean)) {
      process.exitCode = 1;
      return say('knxwire: interrupted');
    }
    failures.forEach((failure, index) => failure && tellFailure(members[index]!, failure));
  });
}

export function register(program: Command): void {
  const command = program
    .command('get')
    .description('ask devices, or all of a room, for their state')
    .argument('<device...>', 'devices by name or id, rooms or floors');
  addHouseOptions(command)
    .addHelpText(
      'after',
      examples('knxwire get Kitchen', 'knxwire get "Kitchen/Ceiling" --building building.yaml --json'),
    )
    .action(get);
}
