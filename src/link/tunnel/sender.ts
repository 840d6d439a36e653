import { Deadline } from '../../common/deadline';
import { KnxError } from '../../common/errors';
import { formatGroupAddress } from '../../frames/address';
import type { LData } from '../../frames/cemi';
import { encodeFrame } from '../../frames/services';
import { isChannelGone, STATUS, statusName } from '../../frames/status';
import type { Notice, Outcome } from '../contracts';
import { confirms, writeLData } from '../l-data';
import { TIMING } from '../timing';
import { ACKNOWLEDGED, CONFIRMED, noBus, notConfirmed, refused, unknownFate, UNSENT } from '../outcomes';

export interface SenderHost {
  readonly channel: number;
  /** TCP, where requests are not acknowledged. */
  readonly stream: boolean;
  transmit(request: Buffer, repeat: boolean): void;
  /** Calls back if the gateway still knows the channel; otherwise the tunnel is lost. */
  probe(alive: () => void): void;
  /** Whether the gateway has said that its bus is down. */
  busDown(): boolean;
  /** A telegram was not confirmed, which a dead bus would explain. */
  doubtBus(): void;
  /** The gateway did not take a feature request. */
  featureIgnored(): void;
  /** A feature request is out of the way. */
  ready(): void;
  notice(notice: Notice): void;
  lost(error: KnxError): void;
}

/** A telegram on its way. */
interface Flight {
  readonly frame: LData;
  readonly request: Buffer;
  readonly done: (outcome: Outcome) => void;
  /** The bus was known to be down when it left. */
  readonly busWasDown: boolean;
  /** A feature request had its number before, so the gateway may take it for a repeat and drop it. */
  readonly numberReused: boolean;
  repeated: boolean;
  acknowledged: boolean;
  /** The error status of an ACK. */
  refusal?: number;
  /** Known before the ACK, when that is lost or late. */
  outcome?: Outcome;
  /** A confirmation that was credited to an equal telegram before it, and may have been this one's. */
  ambiguous: LData | undefined;
}

/** A tunnelling feature get, or with a value a set. */
interface FeatureRequest {
  readonly feature: number;
  readonly value: Buffer | undefined;
  readonly taken: () => void;
}

/** How many telegrams are remembered for a confirmation that comes after their time. */
const MAX_OVERDUE = 256;

function endsTunnel(status: number): boolean {
  return isChannelGone(status) || status === STATUS.E_SEQUENCE_NUMBER || status === STATUS.E_DATA_CONNECTION;
}

function givenUp(status: number): KnxError {
  return new KnxError('LINK_LOST', `the gateway gave up the tunnel (${statusName(status)})`);
}

/**
 * The sending half of a tunnel. One request is in flight at a time: a telegram until its ACK and its confirmation, or
 * a feature request until its ACK. Both take their numbers from one counter.
 */
export class TunnelSender {
  readonly #host: SenderHost;
  readonly #deadline = new Deadline();
  #sequence = 0;
  #flight: Flight | undefined;
  /** They wait for the telegram in flight. While `#featureSent` is set, the first is in flight itself. */
  readonly #features: FeatureRequest[] = [];
  #featureSent = false;
  /** A telegram that waits for a feature request. */
  #held: Parameters<TunnelSender['send']> | undefined;
  #numberReused = false;
  #confirming = true;
  /** Settled without a confirmation, oldest first. A late one must not pass for that of an equal telegram. */
  readonly #overdue: { frame: LData; since: number }[] = [];

  constructor(host: SenderHost) {
    this.#host = host;
  }

  /** Whether a telegram would have to wait. */
  get busy(): boolean {
    return this.#featureSent;
  }

  send(frame: LData, done: (outcome: Outcome) => void): void {
    if (this.#featureSent) return void (this.#held = [frame, done]);
    const { channel, stream } = this.#host;
    const cemi = writeLData(frame);
    if (cemi instanceof KnxError) return done({ kind: 'failed', error: cemi });
    const request = encodeFrame({ service: 'TUNNELING_REQUEST', channel, sequence: this.#sequence, cemi });
    const flight: Flight = {
      frame,
      request,
      done,
      busWasDown: this.#host.busDown(),
      numberReused: this.#numberReused,
      repeated: false,
      acknowledged: false,
      ambiguous: undefined,
    };
    this.#flight = flight;
    this.#numberReused = false;
    if (stream) this.#awaitConfirmation(flight);
    else this.#deadline.start(TIMING.ack, () => this.#repeat(flight));
    this.#host.transmit(request, false);
  }

  /** `taken` is called once the gateway has the request, and not at all if the tunnel ends first. */
  sendFeature(feature: number, value: Buffer | undefined, taken: () => void): void {
    this.#features.push({ feature, value, taken });
    this.#nextFeature();
  }

  /** A feature response has come. If its request was given up for want of an ACK, the gateway did count it. */
  featureAnswered(): void {
    if (!this.#numberReused) return;
    this.#numberReused = false;
    this.#sequence = (this.#sequence + 1) & 0xff;
  }

  /** Returns whether the ACK belongs to the request in flight. */
  acknowledged(sequence: number, status: number): boolean {
    if (this.#featureSent && sequence === this.#sequence) {
      if (status === STATUS.NO_ERROR) this.#featureTaken();
      else if (endsTunnel(status)) this.#host.lost(givenUp(status));
      else this.#featureIgnored();
      return true;
    }
    const flight = this.#flight;
    if (!flight || flight.acknowledged || sequence !== this.#sequence || this.#host.stream) return false;
    if (status === STATUS.NO_ERROR) {
      flight.acknowledged = true;
      if (flight.outcome) this.#conclude(flight, flight.outcome);
      else this.#awaitConfirmation(flight);
    } else if (endsTunnel(status)) {
      this.#host.lost(givenUp(status));
    } else if (flight.repeated) {
      // Whether the gateway counted the request is unknown, so only a new tunnel is in step.
      flight.outcome ??= refused(status);
      this.#host.lost(new KnxError('LINK_LOST', `the gateway refuses telegrams (${statusName(status)})`));
    } else if (flight.refusal === undefined) {
      flight.refusal = status;
      this.#deadline.start(TIMING.refusedRepeat, () => this.#repeat(flight));
    }
    return true;
  }

  /** Takes an L_Data.con, and returns whether it belongs to a telegram of ours. */
  confirmed(confirmation: LData): boolean {
    const flight = this.#flight;
    const current = flight && !flight.outcome && confirms(confirmation, flight.frame) ? flight : undefined;
    const late = this.#overdue.findIndex(
      ({ frame, since }) =>
        confirms(confirmation, frame) && performance.now() - since < TIMING.lateConfirmation,
    );
    if (late >= 0) {
      // Confirmations keep their order, so the older ones will not come any more.
      this.#overdue.splice(0, late + 1);
      if (current) current.ambiguous = confirmation;
      if (confirmation.error) this.#reportLateFailure(confirmation);
      const resumed = !this.#confirming;
      this.#confirming = true;
      if (resumed && flight && !flight.outcome && (flight.acknowledged || this.#host.stream))
        this.#awaitConfirmation(flight);
      return true;
    }
    if (!current) return false;
    // Setting a length is slow, and the list is nearly always empty.
    if (this.#overdue.length > 0) this.#overdue.length = 0;
    this.#confirming = true;
    current.outcome = confirmation.error ? this.#negative() : CONFIRMED;
    if (current.acknowledged || this.#host.stream) this.#conclude(current, current.outcome);
    if (confirmation.error) this.#host.doubtBus();
    return true;
  }

  stop(): void {
    this.#deadline.cancel();
    this.#features.length = 0;
    this.#featureSent = false;
  }

  /** Tells the telegram in flight that the tunnel has ended. */
  abandon(): void {
    const [flight, held] = [this.#flight, this.#held];
    this.#held = undefined;
    held?.[1](UNSENT);
    if (!flight) return;
    const doubted = flight.outcome === CONFIRMED && this.#host.busDown();
    const progress = flight.acknowledged || doubted ? 'acknowledged' : 'unacknowledged';
    this.#finish(flight, (doubted ? undefined : flight.outcome) ?? { kind: 'interrupted', progress });
  }

  #nextFeature(): void {
    const [next] = this.#features;
    if (!next || this.#flight || this.#featureSent) return;
    const head = { channel: this.#host.channel, sequence: this.#sequence, feature: next.feature };
    const request = next.value
      ? encodeFrame({ service: 'TUNNELING_FEATURE_SET', ...head, value: next.value })
      : encodeFrame({ service: 'TUNNELING_FEATURE_GET', ...head });
    this.#featureSent = true;
    this.#host.transmit(request, false);
    if (this.#host.stream) return this.#featureTaken();
    this.#deadline.start(TIMING.ack, () => {
      this.#deadline.start(TIMING.ack, () => this.#featureIgnored());
      this.#host.transmit(request, true);
    });
  }

  #featureTaken(): void {
    this.#sequence = (this.#sequence + 1) & 0xff;
    this.#features.shift()?.taken();
    this.#afterFeature();
  }

  // Most likely the gateway did not count the request. If it did, it acknowledges the next telegram and drops it.
  // Either way the counters agree after that one.
  #featureIgnored(): void {
    this.#features.length = 0;
    this.#numberReused = true;
    this.#host.featureIgnored();
    this.#afterFeature();
  }

  #afterFeature(): void {
    const held = this.#held;
    this.#deadline.suspend();
    this.#featureSent = false;
    this.#held = undefined;
    if (held) this.send(...held);
    else this.#host.ready();
    this.#nextFeature();
  }

  #negative(): Outcome {
    return this.#host.busDown() ? noBus(false) : notConfirmed();
  }

  /** Some gateways confirm before they send. While the bus is down, a confirmation counts only if it is back. */
  #conclude(flight: Flight, outcome: Outcome): void {
    if (outcome !== CONFIRMED || !this.#host.busDown()) return this.#finish(flight, outcome);
    this.#deadline.suspend();
    this.#host.probe(() => {
      if (flight === this.#flight)
        this.#finish(flight, this.#host.busDown() ? noBus(!flight.busWasDown) : outcome);
    });
  }

  #repeat(flight: Flight): void {
    flight.repeated = true;
    this.#deadline.start(TIMING.ack, () => {
      const details = { unacknowledged: true };
      this.#host.lost(new KnxError('LINK_LOST', 'the gateway does not acknowledge telegrams', { details }));
    });
    this.#host.transmit(flight.request, true);
    this.#host.notice({ kind: 'repeated' });
  }

  #awaitConfirmation(flight: Flight): void {
    const expected = this.#confirming;
    this.#deadline.start(expected ? TIMING.confirmation : TIMING.unconfirmedPace, () => {
      // A gateway that fell silent may have rebooted with the telegram. On TCP its answer stands in for the ACK.
      if (expected || this.#host.stream || this.#host.busDown())
        this.#host.probe(() => this.#unconfirmed(flight));
      else this.#unconfirmed(flight);
    });
  }

  #unconfirmed(flight: Flight): void {
    if (flight !== this.#flight || flight.outcome) return;
    const wasExpected = this.#confirming;
    // The second ACK may only have meant "seen before".
    if (flight.refusal !== undefined) return this.#finish(flight, refused(flight.refusal));
    if (flight.ambiguous) {
      // No second confirmation came, so the first was this one's and the older ones are void.
      this.#overdue.length = 0;
      if (flight.ambiguous.error) return this.#finish(flight, this.#negative());
    } else {
      this.#confirming = false;
      if (this.#overdue.push({ frame: flight.frame, since: performance.now() }) > MAX_OVERDUE)
        this.#overdue.shift();
    }
    if (wasExpected) this.#host.doubtBus();
    if (this.#host.busDown()) this.#finish(flight, noBus(!flight.busWasDown));
    else this.#finish(flight, flight.busWasDown || flight.numberReused ? unknownFate() : ACKNOWLEDGED);
  }

  #reportLateFailure({ destination }: LData): void {
    const message = `a late confirmation says that no device acknowledged a telegram to ${formatGroupAddress(destination)}`;
    this.#host.notice({ kind: 'problem', error: new KnxError('NOT_CONFIRMED', message) });
    this.#host.doubtBus();
  }

  #finish(flight: Flight, outcome: Outcome): void {
    this.#deadline.suspend();
    this.#flight = undefined;
    this.#sequence = (this.#sequence + 1) & 0xff;
    this.#nextFeature();
    flight.done(outcome);
  }
}
