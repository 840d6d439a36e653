import type { CommandOutcome, ControlClient, Member } from '../../building/control';
import { refuse, type Cluster, type Mapping, type Values } from './mapping/mapping';
import { STATUS, type Attributes, type EndpointPlan, type EndpointState, type Request } from './messages';

/** Milliseconds for which what was asked for stands in for the state, since an actuator may report late. */
const SETTLING = 2000;
const POLL = 250;

const STATUSES: Readonly<Record<string, number>> = {
  READ_ONLY: STATUS.UnsupportedAccess,
  INVALID_ARGUMENT: STATUS.InvalidCommand,
  INVALID_VALUE: STATUS.ConstraintError,
  VALUE_OUT_OF_RANGE: STATUS.ConstraintError,
  EXPIRED: STATUS.Timeout,
  QUEUE_FULL: STATUS.Busy,
  LOCKED: STATUS.InvalidInState,
};

const statusOf = (outcome: CommandOutcome): number =>
  'error' in outcome ? (STATUSES[outcome.error] ?? STATUS.Failure) : STATUS.Success;

/** Every endpoint must have it. Type 0 says that the device has no way to show itself. */
const Identify: Cluster = { fixed: { identifyTime: 0, identifyType: 0 } };

/** One endpoint, on the side of the building: it gives its state, and carries out what a controller asks. */
export class BridgedEndpoint {
  /** Apps keep rooms and routines by it. Another shape is another endpoint, since apps do not follow such a change. */
  readonly id: string;
  readonly member: Member;
  readonly mapping: Mapping;
  readonly #changed: () => void;
  readonly #features: Record<string, readonly string[]>;
  /** What was asked of the device a moment ago. */
  readonly #asked = new Set<Values>();
  /**
   * The writes of the last moment. A controller takes the value that it wrote for the state, and hears only of changes.
   * So that value is reported first, and then the true one.
   */
  readonly #written = new Set<Request>();
  /** The last value of each attribute, for when the device's is unknown. */
  readonly #shown: EndpointState = {};

  constructor(member: Member, mapping: Mapping, guarded: boolean, changed: () => void) {
    const clusters = Object.entries(mapping.clusters);
    const shape = [mapping.type, ...clusters.flatMap(([, { features = [] }]) => features)].join('+');
    // A device that becomes guarded is a new endpoint, so that it leaves all its groups and routines.
    this.id = [member.device.id, mapping.key ?? [], shape, guarded ? 'guarded' : []].flat().join(' ');
    this.member = member;
    this.mapping = mapping;
    this.#changed = changed;
    this.#features = Object.fromEntries(clusters.map(([name, { features = [] }]) => [name, features]));
    if (mapping.grouped && !guarded) this.#features.Groups = [];
    for (const [name, { initial }] of clusters) this.#shown[name] = { ...initial };
  }

  plan(label: string, busReachable: boolean): EndpointPlan {
    const state = this.state(busReachable);
    for (const [name, { fixed }] of Object.entries({ ...this.mapping.clusters, Identify }))
      state[name] = { ...fixed, ...state[name] };
    Object.assign(state.BridgedDeviceBasicInformation!, {
      nodeLabel: label,
      productName: this.member.description.kind,
    });
    const features = { ...this.#features, Identify: [], BridgedDeviceBasicInformation: [] };
    return { id: this.id, type: this.mapping.type, features, state };
  }

  /** The attributes that can change. */
  state(busReachable: boolean): EndpointState {
    const { values } = this.member.device;
    const state: EndpointState = {
      BridgedDeviceBasicInformation: { reachable: busReachable && this.#known },
    };
    for (const [name, cluster] of Object.entries(this.mapping.clusters)) {
      if (!cluster.state && !cluster.initial) continue;
      const shown: Attributes = this.#shown[name]!;
      for (const [key, value] of Object.entries(cluster.state?.(values) ?? {}))
        if (value !== undefined) shown[key] = value;
      state[name] = { ...shown };
    }
    for (const { cluster, name, value } of this.#written) state[cluster]![name] = value;
    return state;
  }

  /** Resolves with the status for the controller, once the bus has taken the command or has not. */
  async handle(client: ControlClient, request: Request, age: number): Promise<number> {
    const { device } = this.member;
    const { name, write, value } = request;
    const cluster = this.mapping.clusters[request.cluster] ?? Identify;
    let changes: Values | undefined;
    try {
      const handler = (write ? cluster.writes : cluster.commands)?.[name];
      if (!handler) refuse(`KNX has nothing for ${write ? 'a write of' : 'the command'} ${name}`);
      changes = handler(value as never, Object.assign({}, device.values, ...this.#asked) as Values);
    } catch (error) {
      return statusOf(client.refuse(device.id, error));
    }
    if (!changes) return STATUS.Success;

    const asked = changes;
    this.#asked.add(asked);
    const underWay = cluster.underWay?.(asked);
    let poll: NodeJS.Timeout | undefined;
    const status = await new Promise<number>((resolve) => {
      void client.set(device.id, () => asked, { age }).then((outcome) => resolve(statusOf(outcome)));
      if (underWay) poll = setInterval(() => underWay() && resolve(STATUS.Success), POLL);
    });
    clearInterval(poll);
    if (status !== STATUS.Success) {
      this.#asked.delete(asked);
      return status;
    }
    cluster.sent?.(asked);
    if (write) this.#written.add(request);
    if (write || cluster.sent) this.#changed();
    setTimeout(() => {
      this.#asked.delete(asked);
      if (this.#written.delete(request)) this.#changed();
    }, SETTLING).unref();
    return status;
  }

  /** Whether the bus has told the state. An actuator that cannot be asked counts as known, or apps would lock it. */
  get #known(): boolean {
    const { shows } = this.mapping;
    const { device, description, restored } = this.member;
    if (shows === undefined || (device.values[shows] != null && !restored.includes(shows))) return true;
    const { addresses = [] } = description.parts.find(({ name }) => name === shows) ?? {};
    return (
      description.commands.length > 0 && !addresses.some(({ address }) => description.reads.includes(address))
    );
  }
}
