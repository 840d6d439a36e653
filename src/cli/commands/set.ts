import type { Command } from 'commander';
import {
  changesOf,
  valuesInWords,
  type CommandOutcome,
  type Control,
  type ControlClient,
  type GroupAction,
  type LeftOut,
  type Member,
} from '../../building/control';
import { pathOf } from '../../building/paths';
import { KnxError } from '../../common/errors';
import { printable, show } from '../../common/text';
import { parseGroupAddress } from '../../frames/address';
import { confirm } from '../confirm';
import { addHouseOptions, House, tellFailure, type HouseFlags } from '../devices/house';
import { givenBy, ROOM_WORDS } from '../devices/words';
import { RESULTS } from '../results';
import { say } from '../say';
import { jsonLine } from '../telegram-output';
import { examples, UsageError } from '../usage';

interface Flags extends HouseFlags {
  yes?: boolean;
}

type Changes = Readonly<Record<string, unknown>>;

/** What was asked for, once it is understood. */
interface Order {
  readonly members: readonly Member[];
  /** One for each member. */
  readonly changes: readonly Changes[];
  send(client: ControlClient): Promise<readonly CommandOutcome[]>;
}

const REASONS: Record<LeftOut['reason'], string> = {
  guarded: 'it is guarded, or a guarded device listens to it',
  doubtful: 'it is doubtful',
  noCommand: 'it has no such command',
  noPurpose: 'the building file gives it no purpose',
};

/** The option that a command is sent to. A device that lacks it works the telegrams out from its state. */
const OWN_OPTIONS: Readonly<Record<string, string>> = {
  on: 'ga',
  brightness: 'brightness',
  position: 'position',
  colour: 'colour',
};

const commandsOf = ({ description }: Member): string[] => description.commands.map(({ name }) => name);

async function deviceOrder(member: Member, words: string[], flags: Flags): Promise<Order> {
  const { device, description, guarded } = member;
  // A doubtful device is refused whatever it is told.
  const changes = device.sure ? changesOf(description, givenBy(words, commandsOf(member))) : {};
  if (guarded && device.sure)
    await confirm(`${pathOf(device)} is guarded. Send "${valuesInWords(member, changes)}"?`, flags.yes);
  return {
    members: [member],
    changes: [changes],
    send: async (client) => [await client.set(device.id, () => changes)],
  };
}

function roomAction(control: Control, words: string[]): GroupAction {
  const given = givenBy(words, control.members.flatMap(commandsOf));
  if (typeof given !== 'string') return { changes: given };
  const action = ROOM_WORDS.get(given.toLowerCase());
  if (action) return action;
  throw new UsageError(
    `a room takes on or off for its lights, up or down for its blinds, or a command such as brightness=40, not ${show(given)}`,
  );
}

function roomOrder(control: Control, room: string, words: string[]): Order {
  const action = roomAction(control, words);
  const { members, changes, leftOut } = control.group(room, action);
  for (const { id, reason } of leftOut) {
    // Whoever names a command means only the devices that have it.
    if (reason !== 'noCommand' || typeof action === 'string')
      say(`Left out ${pathOf(control.member(id)!.device)}: ${REASONS[reason]}.`);
  }
  if (members.length === 0)
    throw new UsageError(`no device in ${show(room)} takes ${show(words.join(' '))}; nothing was sent`);
  const send: Order['send'] = async (client) => {
    const outcome = await client.setGroup(room, action);
    return 'error' in outcome ? members.map(() => outcome) : outcome.outcomes;
  };
  return { members, changes: members.map(({ description }) => changesOf(description, changes)), send };
}

/** The statuses that a running service would know, and without which this command could go wrong. */
function neededStatuses({ description, commands }: Member, changes: Changes): readonly string[] {
  const workedOut = Object.keys(changes).some(
    (name) =>
      OWN_OPTIONS[name] && commands.get(name)?.addresses.every(({ option }) => option !== OWN_OPTIONS[name]),
  );
  if (workedOut) return description.reads;
  if (changes.stop || 'locked' in changes) return [];
  const lock = description.addresses.filter(({ option }) => option === 'lock');
  return description.reads.filter((read) => lock.some(({ address }) => address === read));
}

async function learnState(client: ControlClient, { members, changes }: Order): Promise<void> {
  const addresses = members.flatMap((member, index) =>
    member.device.sure ? neededStatuses(member, changes[index]!) : [],
  );
  try {
    await client.sweep(addresses.map((address) => ({ group: parseGroupAddress(address) }))).ended;
  } catch {
    // The command meets the same fault, and names it.
  }
}

/** Some failures need other words from a command that ends, and remembers nothing. */
function reworded(
  outcome: CommandOutcome,
  { description }: Member,
  changes: Changes,
  interrupted: boolean,
): CommandOutcome {
  if (!('error' in outcome)) return outcome;
  if (interrupted)
    return {
      ...outcome,
      message: outcome.error === 'ABORTED' ? 'interrupted; nothing was sent' : outcome.message,
    };
  const lost =
    'position' in changes && description.kind === 'Cover' && outcome.message.includes('not known yet');
  return lost
    ? {
        ...outcome,
        message: 'no status tells where it is, so it takes only up, down and stop; nothing was sent',
      }
    : outcome;
}

async function set(name: string, words: string[], flags: Flags): Promise<void> {
  const house = await House.open(flags);
  const { member, room } = house.find(name);
  if (member && room && member.device.id !== name) {
    const ways = `the device ${member.device.id} ${show(pathOf(member.device))}, or the room ${show(`${room.path}/`)}`;
    throw new KnxError('AMBIGUOUS_NAME', `${show(name)} could be ${ways}`);
  }
  const order = member
    ? await deviceOrder(member, words, flags)
    : roomOrder(house.offline, room!.path, words);

  await house.onBus(flags, async (client, _control, signal) => {
    await learnState(client, order);
    (await order.send(client)).forEach((given, index) => {
      const [each, changes] = [order.members[index]!, order.changes[index]!];
      const { device } = each;
      const outcome = reworded(given, each, changes, signal.aborted);
      if (flags.json)
        process.stdout.write(
          jsonLine({ id: device.id, name: device.name, room: device.room, changes, ...outcome }),
        );
      if ('error' in outcome) tellFailure(each, outcome);
      else if (!flags.json)
        process.stdout.write(
          `${printable(`${pathOf(device)} = ${valuesInWords(each, changes)}: ${RESULTS[outcome.result]}`)}\n`,
        );
    });
  });
}

export function register(program: Command): void {
  const command = program
    .command('set')
    .description('command a device, or the lights or blinds of a room')
    .argument('<device>', 'a device by name or id, a room or a floor')
    .argument('<value...>', 'such as on, 40%, down or comfort; or commands, as in tilt=50 or as JSON')
    .option('-y, --yes', 'do not ask before a guarded device, such as a door');
  addHouseOptions(command)
    .addHelpText(
      'after',
      examples(
        'knxwire set "Kitchen/Ceiling" 40%',
        'knxwire set "Kitchen/Blind" position=70 tilt=50',
        'knxwire set Kitchen off --building building.yaml',
        'knxwire set "Ground floor" down',
      ),
    )
    .action(set);
}
