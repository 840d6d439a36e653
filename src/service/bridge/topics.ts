import { createHash } from 'node:crypto';
import { formatGroupAddress } from '../../frames/address';

// A broker hangs up on a client that publishes to a topic with one of these.
const FORBIDDEN = /[+#\p{Cc}\p{Cs}\p{Noncharacter_Code_Point}]/u;
const LONGEST = 1024;

/** Whether a message may be published there. */
export const isTopic = (topic: string): boolean => topic.length <= LONGEST && !FORBIDDEN.test(topic);

/** What a topic asks for. */
export interface Target {
  readonly kind: 'device' | 'address';
  /** The id of a device, or a group address. */
  readonly name: string;
  /** `ha` is a command in the words of Home Assistant. */
  readonly verb: 'set' | 'get' | 'ha';
  /** The one command of `…/set/brightness`. */
  readonly command?: string;
}

/** The topics under one base. They hold ids and addresses, and never a name. */
export class Topics {
  readonly base: string;
  /** Stands for the base where only letters, digits and `-` may stand. No two bases have the same. */
  readonly slug: string;
  readonly status: string;
  readonly bus: string;
  readonly devices: string;
  readonly inventory: string;
  readonly claim: string;

  constructor(base: string) {
    const plain = base.replace(/[^A-Za-z0-9-]/g, '-');
    const digest = createHash('sha256').update(base).digest('hex').slice(0, 8);
    this.base = base;
    this.slug = plain === base ? base : `${plain}-${digest}`;
    this.status = `${base}/status`;
    this.bus = `${base}/bus`;
    this.devices = `${base}/devices`;
    this.inventory = `${base}/inventory`;
    this.claim = `${base}/claim`;
  }

  /** Where commands come. None of these matches a topic that the bridge publishes to. */
  get commandFilters(): string[] {
    const targets = ['device/+', 'device/+/+', 'address/+', 'address/+/+', 'address/+/+/+'];
    const filters = targets.flatMap((target) => [`${target}/set`, `${target}/get`]);
    return [...filters, 'device/+/set/+'].map((filter) => `${this.base}/${filter}`);
  }

  device(id: string, ...below: string[]): string {
    return [this.base, 'device', id, ...below].join('/');
  }

  address(address: number): string {
    return `${this.base}/address/${formatGroupAddress(address)}`;
  }

  result({ kind, name }: Target): string {
    return `${this.base}/${kind}/${name}/result`;
  }

  target(topic: string): Target | undefined {
    if (!topic.startsWith(`${this.base}/`)) return undefined;
    const [kind, ...levels] = topic.slice(this.base.length + 1).split('/');
    if (kind !== 'device' && kind !== 'address') return undefined;
    if (kind === 'device' && levels.length === 3) {
      const [name, second, third] = levels as [string, string, string];
      if (second === 'set') return { kind, name, verb: 'set', command: third };
      if (second === 'ha' && third === 'set') return { kind, name, verb: 'ha' };
    }
    const verb = levels.pop();
    return verb === 'set' || verb === 'get' ? { kind, name: levels.join('/'), verb } : undefined;
  }
}
