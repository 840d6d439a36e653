import { Deadline } from '../../common/deadline';
import { FEATURE } from '../../frames/services';
import { TIMING } from '../timing';
import type { Features } from './features';
import type { Heartbeat } from './heartbeat';

/** What is known of a gateway's answers to a get of the bus feature. It outlives each tunnel. */
export interface FeatureTrust {
  /** `undefined` while it has only ever answered "down". */
  busFeatureTrusted?: boolean;
}

/**
 * Whether the bus behind the gateway works. A gateway says so in its heartbeat answers, in a tunnelling feature, or in
 * both. One that uses only the feature answers every heartbeat well, so the bus is down while either says so.
 *
 * Over TCP, Calimero's server answers every get with "down". Such answers are ignored once the bus is seen to work.
 */
export class BusState {
  /** `undefined` until the gateway has said. */
  connected: boolean | undefined;
  readonly #heartbeat: Heartbeat;
  readonly #features: Features;
  readonly #trust: FeatureTrust;
  readonly #changed: (connected: boolean, unproven: boolean) => void;
  readonly #next = new Deadline();
  #byHeartbeat: boolean | undefined;
  #byInfo: boolean | undefined;
  #byGet: boolean | undefined;
  #carried = false;
  #unproven = false;
  #reading = false;
  #readAt = -Infinity;
  #askedAt = -Infinity;
  #stopped = false;

  constructor(
    heartbeat: Heartbeat,
    features: Features,
    trust: FeatureTrust,
    changed: (connected: boolean, unproven: boolean) => void,
  ) {
    this.#heartbeat = heartbeat;
    this.#features = features;
    this.#trust = trust;
    this.#changed = changed;
  }

  /** Asks the gateway: now, or soon if it was only just asked. */
  ask(): void {
    if (this.#stopped) return;
    const pause = this.#askedAt + TIMING.busQuestions - performance.now();
    if (pause > 0) return this.#next.start(Math.ceil(pause), () => this.ask());
    this.#askedAt = performance.now();
    this.#next.cancel();
    this.#heartbeat.check();
    this.#readFeature();
    this.#keepAsking();
  }

  /** The gateway has features: it is told to report changes, and asked for the present state. */
  subscribe(): void {
    this.#features.set(FEATURE.INFO_ENABLED, Buffer.of(1));
    this.#readFeature();
  }

  heardHeartbeat(connected: boolean): void {
    this.#byHeartbeat = connected;
    // Not every gateway reports a change, so the regular heartbeat reads the feature as well.
    if (performance.now() - this.#readAt > TIMING.heartbeat / 2) this.#readFeature();
    this.#update();
  }

  /** The gateway has reported the feature without being asked. */
  heardInfo(value: Buffer): void {
    const connected = stateIn(value);
    if (connected === undefined) return;
    this.#byInfo = connected;
    this.#byGet = undefined;
    if (connected && this.#byHeartbeat === false) this.#heartbeat.check();
    this.#update();
  }

  /** The gateway has passed on a telegram, or confirmed one. */
  carried(): void {
    if (this.#carried) return;
    this.#carried = true;
    this.#update();
  }

  stop(): void {
    this.#stopped = true;
    this.#next.cancel();
  }

  #readFeature(): void {
    if (!this.#features.offered || this.#reading) return;
    this.#reading = true;
    this.#readAt = performance.now();
    this.#features.get(FEATURE.BUS_CONNECTED, (value) => {
      this.#reading = false;
      this.#byGet = value && stateIn(value);
      if (this.#byGet) {
        this.#trust.busFeatureTrusted = true;
        this.#byInfo = undefined;
      }
      this.#update();
    });
  }

  #update(): void {
    if (this.#stopped) return;
    const seenWorking = this.#byHeartbeat && (this.#byInfo ?? this.#carried);
    if (this.#byGet === false && seenWorking) this.#trust.busFeatureTrusted ??= false;
    const byFeature = (this.#trust.busFeatureTrusted === false ? undefined : this.#byGet) ?? this.#byInfo;
    const down = this.#byHeartbeat === false || byFeature === false;
    // A good heartbeat waits for the feature's first word, which may overrule it.
    const known = byFeature ?? (this.#reading ? undefined : this.#byHeartbeat);
    const connected = down ? false : (known ?? this.connected);
    const onlyByGet = down && this.#byHeartbeat !== false && this.#byInfo !== false;
    const unproven = onlyByGet && this.#trust.busFeatureTrusted === undefined;
    if (connected === undefined || (connected === this.connected && unproven === this.#unproven)) return;
    this.connected = connected;
    this.#unproven = unproven;
    this.#keepAsking();
    this.#changed(connected, unproven);
  }

  #keepAsking(): void {
    if (this.connected === false && !this.#next.running) this.#next.start(TIMING.busDown, () => this.ask());
  }
}

/** The value is one byte, which some pad to two. */
function stateIn(value: Buffer): boolean | undefined {
  return value.length === 0 ? undefined : value.some((byte) => byte !== 0);
}
