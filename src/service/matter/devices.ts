import type { Control, ControlClient, Member } from '../../building/control';
import { messageOf } from '../../common/errors';
import { addTo } from '../../common/lists';
import { plural, show, uncamel } from '../../common/text';
import { BridgedEndpoint } from './endpoint';
import { labelsOf } from './labels';
import { mappingsOf } from './mapping';
import { STATUS, type EndpointPlan, type Request, type Task } from './messages';

/** The lowest number of devices at which Alexa is reported to drop some. */
const ALEXA_LIMIT = 50;
/** Presses that wait for a busy node. */
const MOST_PRESSES = 100;

/** Which devices are bridged, and how. */
export interface Choice {
  readonly rooms: readonly string[] | undefined;
  /** The guarded devices that are bridged all the same, each by its id or name. */
  readonly guarded: readonly string[];
  readonly invertCovers: boolean;
}

/** Matter never locks a cover, so that command does not count. */
const movesGuarded = ({ addresses }: Control, { guarded, description }: Member): boolean =>
  guarded || addresses.reachGuarded(description.commands.filter(({ name }) => name !== 'locked'));

/** A name that finds nothing, or several, is warned of and chooses nothing. */
function choose(control: Control, choice: Choice, warnings: string[]): Member[] {
  const { building, members } = control;
  const idsOf = (
    setting: string,
    names: readonly string[],
    find: (name: string) => readonly { id: string }[],
  ): Set<string> =>
    new Set(
      names.flatMap((name) => {
        try {
          return find(name).map(({ id }) => id);
        } catch (error) {
          warnings.push(`${setting}: ${show(name)} is left out, since ${messageOf(error)}`);
          return [];
        }
      }),
    );
  const inRooms = choice.rooms && idsOf('matter-rooms', choice.rooms, (name) => building.room(name).devices);
  const named = idsOf('matter-guarded', choice.guarded, (name) => [building.device(name)]);
  return members.filter((member) => {
    const { id, name, sure } = member.device;
    if (!sure || named.has(id)) return sure;
    if (member.guarded || inRooms?.has(id) === false) return false;
    if (!movesGuarded(control, member)) return true;
    warnings.push(
      `Matter leaves out ${show(name)}, since a guarded device listens to it; matter-guarded lets it in`,
    );
    return false;
  });
}

/** The endpoints of one building, and what has changed in them since the last report. */
export class BridgedDevices {
  readonly warnings: string[] = [];
  readonly #control: Control;
  readonly #client: ControlClient;
  readonly #endpoints = new Map<string, BridgedEndpoint>();
  readonly #changed = new Set<BridgedEndpoint>();
  #presses: string[] = [];

  /** `wake` is called when there is something to report. */
  constructor(control: Control, choice: Choice, wake: () => void) {
    this.#control = control;
    this.#client = control.attach({ name: 'Matter' });
    const byMember = new Map<Member, BridgedEndpoint[]>();
    const change = (member: Member): void => {
      for (const endpoint of byMember.get(member) ?? []) this.#changed.add(endpoint);
      wake();
    };
    for (const member of choose(control, choice, this.warnings)) {
      const refresh = (): void => change(member);
      for (const mapping of mappingsOf({ member, invertCovers: choice.invertCovers, refresh })) {
        const endpoint = new BridgedEndpoint(member, mapping, movesGuarded(control, member), refresh);
        this.#endpoints.set(endpoint.id, endpoint);
        addTo(byMember, member, endpoint);
      }
    }
    if (this.size > ALEXA_LIMIT)
      this.warnings.push(
        `Matter has ${plural(this.size, 'device')}, and Alexa may take only ${ALEXA_LIMIT}; matter-rooms picks fewer`,
      );
    this.#client.watch({
      change,
      restored: change,
      reachable: () => control.members.forEach(change),
      event: (member, type) => {
        const [endpoint] = byMember.get(member) ?? [];
        if (type !== 'press' || !endpoint?.mapping.clusters.Switch) return;
        if (this.#presses.length < MOST_PRESSES) this.#presses.push(endpoint.id);
        wake();
      },
    });
  }

  get size(): number {
    return this.#endpoints.size;
  }

  /** Whether an endpoint that both have differs in what Matter holds to be fixed, such as a lamp's range of whites. */
  differsInLimits(other: BridgedDevices): boolean {
    const fixed = ({ mapping }: BridgedEndpoint): string =>
      JSON.stringify(Object.values(mapping.clusters).map((cluster) => cluster.fixed));
    return [...other.#endpoints].some(
      ([id, theirs]) => fixed(this.#endpoints.get(id) ?? theirs) !== fixed(theirs),
    );
  }

  plans(): EndpointPlan[] {
    const endpoints = [...this.#endpoints.values()];
    const labels = labelsOf(
      endpoints.map(({ id, mapping: { key }, member: { device } }) => ({
        id,
        name: key ? `${device.name} ${uncamel(key)}` : device.name,
        room: device.room,
      })),
    );
    this.#changed.clear();
    return endpoints.map((endpoint) => endpoint.plan(labels.get(endpoint.id)!, this.#control.reachable));
  }

  /** A press that nobody could be told of must not set off a routine later. */
  forgetPresses(): void {
    this.#presses = [];
  }

  /** Takes the endpoints that have changed, each once and with its newest state, and the presses. */
  takeReport(): Task | undefined {
    if (this.#changed.size + this.#presses.length === 0) return undefined;
    const { reachable } = this.#control;
    const states = [...this.#changed].map((endpoint) => [endpoint.id, endpoint.state(reachable)] as const);
    this.#changed.clear();
    return { task: 'report', states, presses: this.#presses.splice(0) };
  }

  async handle(request: Request, age: number): Promise<number> {
    // A reload may have removed the endpoint a moment ago.
    return (
      (await this.#endpoints.get(request.endpoint)?.handle(this.#client, request, age)) ?? STATUS.Failure
    );
  }

  detach(): Promise<void> {
    return this.#client.detach();
  }
}
