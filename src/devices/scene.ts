import { loose, whole } from '../common/options';
import type { Connection } from '../connection';
import type { DptValue } from '../dpt';
import type { WriteResult } from '../core/port';
import { wrongOption } from './arguments';
import type { Call } from './call';
import { Device, type DeviceEvents } from './device';
import type { PartTelegram } from './part';
import { ON_OFF, type Table } from './table';
import type { DeviceOptions } from './types';

export interface SceneOptions extends DeviceOptions {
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

export interface SceneChanges {
  activate?: true;
  learn?: true;
}

const NUMBER = loose(whole(1, 64));

export const SCENE: Table<SceneOptions> = {
  kind: 'Scene',
  settings: { scene: NUMBER },
  rows: () => ({
    // A call is the same byte in both types.
    active: {
      wiring: { flow: 'command', types: ['18.001'], alike: [17], top: ['ga'] },
      value: ON_OFF,
      state: 'always',
    },
    activate: { effect: 'action', by: ['active'] },
    learn: { effect: 'action', by: ['active'] },
  }),
  single: 'active',
  events: ['activate', 'learn'],
};

/** One scene. Its state is whether it was the last one called on its address, which is never read. */
export class Scene extends Device<boolean | null, SceneEvents, SceneChanges> {
  readonly #number = this.setting<number>('scene');
  #active: boolean | null = null;

  /**
   * One scene. Its state is whether it was the last one called on its address, which is never read.
   *
   * @example
   * ```ts
   * const dinner = new Devices.Scene({ ga: '0/1/0', scene: 3 }, connection); // as ETS counts, from 1
   * await dinner.activate();
   * ```
   */
  constructor(options: SceneOptions, conn?: Connection) {
    super(SCENE, options);
    if (this.#number === undefined) throw wrongOption('scene', options.scene, NUMBER.expected);
    this.start(conn);
  }

  /** Calls the scene. */
  activate(): Promise<WriteResult> {
    return this.set({ activate: true });
  }

  /** Makes the actuators store their present state as this scene. They must support DPT 18.001. */
  learn(): Promise<WriteResult> {
    return this.set({ learn: true });
  }

  /** @internal */
  protected override perform({ learn }: SceneChanges, call: Call): Promise<WriteResult> {
    const command = { save_recall: learn ? 1 : 0, scenenumber: this.#number };
    // Sent again after an outage, `learn` would store whatever the state is by then.
    return this.prepare('active', command, { resend: !learn })(call.limits);
  }

  /** @internal */
  protected override rowValue(): boolean | null {
    return this.#active;
  }

  /** @internal */
  protected override heard(_name: string, { value, command, outdated }: PartTelegram): void {
    if (!command) return;
    const { save_recall, scenenumber } = value as DptValue<'18.001'>;
    const [learn, ours] = [save_recall === '1', scenenumber === this.#number];
    if (!learn && !outdated) this.#active = ours;
    this.changed();
    if (ours) this.emit(learn ? 'learn' : 'activate');
  }
}
