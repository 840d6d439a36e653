import type { Connection } from '../connection';
import { integerOption, invalidOption } from '../connection/checks';
import type { DptValue } from '../dpt';
import type { Channel } from './channel';
import { Device, type DeviceEvents } from './device';
import type { WriteResult } from './types';

export interface SceneOptions {
  /** DPT 17.001 or 18.001. */
  ga: string;
  /** From 1 to 64, as ETS counts. */
  scene: number;
}

export interface SceneEvents extends DeviceEvents<boolean | null> {
  /** Each call of this scene, ours or another's. */
  activate: [];
  learn: [];
}

/** The scenes that are active, by connection and address. They do not hear each other's calls on the bus. */
const activeOn = new WeakMap<Connection, Map<string, Set<Scene>>>();

/** One scene. Its state is whether it was the last one called on its address, which is never read. */
export class Scene extends Device<boolean | null, SceneEvents> {
  readonly #channel: Channel<DptValue<'18.001'>>;
  readonly #number: number;
  #active: boolean | null = null;

  constructor(options: SceneOptions, conn?: Connection) {
    super(options, ['ga', 'scene']);
    const number = integerOption('scene', options.scene, 1, 64);
    if (number === undefined) throw invalidOption('scene', options.scene, 'a whole number from 1 to 64');
    this.#number = number;
    // A call is the same byte in both types.
    const spec = { name: 'ga', types: ['18.001'], alike: [17], readable: false };
    this.#channel = this.channel(spec, options.ga);
    this.#channel.onCommand = ({ save_recall, scenenumber }) => {
      const learn = save_recall === '1';
      if (!learn) this.#called(scenenumber);
      if (scenenumber === number) this.emit(learn ? 'learn' : 'activate');
    };
    this.start(conn);
  }

  activate(): Promise<WriteResult> {
    return this.transmit(() => this.#channel.prepare({ save_recall: 0, scenenumber: this.#number }));
  }

  /** Makes the actuators store their present state as this scene. They must support DPT 18.001. */
  learn(): Promise<WriteResult> {
    const command = { save_recall: 1, scenenumber: this.#number };
    // Sent again after an outage, it would store whatever the state is by then.
    return this.transmit(() => this.#channel.prepare(command, { resend: false }));
  }

  /** @internal */
  protected compute(): boolean | null {
    return this.#active;
  }

  #called(number: number): void {
    const conn = this.conn!;
    const { address } = conn.lookUp(this.#channel.source.options.ga);
    const addresses = activeOn.get(conn) ?? new Map<string, Set<Scene>>();
    activeOn.set(conn, addresses);
    const scenes = [...(addresses.get(address) ?? []), this].filter((scene) => scene.conn === conn);
    for (const scene of scenes) scene.#active = scene.#number === number;
    addresses.set(address, new Set(scenes.filter((scene) => scene.#active)));
    for (const scene of scenes) scene.changed();
  }
}
