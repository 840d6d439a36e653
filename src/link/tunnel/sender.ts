import { KnxError } from '../../common/errors';
import { formatGroupAddress } from '../../frames/address';
import { encodeCemi, type LData } from '../../frames/cemi';
import { encodeFrame } from '../../frames/services';
import { isChannelGone, STATUS, statusName } from '../../frames/status';
import type { Notice, Outcome } from '../contracts';
import { Deadline } from '../../common/deadline';
import { TIMING } from '../timing';

export interface SenderHost {
  readonly channel: number;
  /** TCP, where requests are not acknowledged. */
  readonly stream: boolean;
  transmit(request: Buffer, repeat: boolean): void;
  /** Calls back if the gateway still knows the channel; otherwise the tunnel is lost. */
  probe(alive: () => void): void;
  notice(notice: Notice): void;
  lost(error: KnxError): void;
}

interface Flight {
  readonly frame: LData;
  readonly request: Buffer;
  readonly done: (outcome: Outcome) => void;
  repeated: boolean;
  acknowledged: boolean;
  /** The error status of an ACK. */
  refusal?: number;
  /** Known before the ACK, when that is lost or late. */
  outcome?: Outcome;
  /** A confirmation that was credited to an equal telegram before it, and may have been this one's. */
  ambiguous: LData | undefined;
}

/** How many telegrams are remembered for a confirmation that comes after their time. */
const MAX_OVERDUE = 256;

const CONFIRMED: Outcome = { kind: 'delivered', result: 'confirmed' };
const ACKNOWLEDGED: Outcome = { kind: 'delivered', result: 'acknowledged' };

// Gateways fill in the source and lower the hop count, so neither is compared.
function confirms(confirmation: LData, frame: LData): boolean {
  return (
    confirmation.destination === frame.destination &&
    confirmation.group === frame.group &&
    confirmation.tpdu.equals(frame.tpdu)
  );
}

function notConfirmed(): Outcome {
  return {
    kind: 'failed',
    error: new KnxError('NOT_CONFIRMED', 'no device on the bus acknowledged the telegram'),
  };
}

function refused(status: number): Outcome {
  const error = new KnxError('REJECTED', `the gateway refused the telegram (${statusName(status)})`);
  return { kind: 'failed', error };
}

/** The sending half of a tunnel: one request in flight, until its ACK and its confirmation. */
export class TunnelSender {
  readonly #host: SenderHost;
  readonly #deadline = new Deadline();
  #sequence = 0;
  #flight: Flight | undefined;
  #confirming = true;
  /** Settled without a confirmation, oldest first. A late one must not pass for that of an equal telegram. */
  readonly #overdue: { frame: LData; since: number }[] = [];

  constructor(host: SenderHost) {
    this.#host = host;
  }

  send(frame: LData, done: (outcome: Outcome) => void): void {
    const { channel, stream } = this.#host;
    const cemi = encodeCemi(frame);
    const request = encodeFrame({ service: 'TUNNELING_REQUEST', channel, sequence: this.#sequence, cemi });
    const flight: Flight = {
      frame,
      request,
      done,
      repeated: false,
      acknowledged: false,
      ambiguous: undefined,
    };
    this.#flight = flight;
    if (stream) this.#awaitConfirmation(flight);
    else this.#deadline.start(TIMING.ack, () => this.#repeat(flight));
    this.#host.transmit(request, false);
  }

  /** Returns whether the ACK belongs to the request in flight. */
  acknowledged(sequence: number, status: number): boolean {
    const flight = this.#flight;
    if (!flight || flight.acknowledged || sequence !== this.#sequence || this.#host.stream) return false;
    if (status === STATUS.NO_ERROR) {
      flight.acknowledged = true;
      if (flight.outcome) this.#finish(flight, flight.outcome);
      else this.#awaitConfirmation(flight);
    } else if (
      isChannelGone(status) ||
      status === STATUS.E_SEQUENCE_NUMBER ||
      status === STATUS.E_DATA_CONNECTION
    ) {
      this.#host.lost(new KnxError('LINK_LOST', `the gateway gave up the tunnel (${statusName(status)})`));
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
      if (resumed && flight && (flight.acknowledged || this.#host.stream)) this.#awaitConfirmation(flight);
      return true;
    }
    if (!current) return false;
    this.#overdue.length = 0;
    this.#confirming = true;
    current.outcome = confirmation.error ? notConfirmed() : CONFIRMED;
    if (current.acknowledged || this.#host.stream) this.#finish(current, current.outcome);
    return true;
  }

  stop(): void {
    this.#deadline.cancel();
  }

  /** Tells the telegram in flight that the tunnel has ended. */
  abandon(): void {
    const flight = this.#flight;
    if (!flight) return;
    const progress = flight.acknowledged ? 'acknowledged' : 'unacknowledged';
    this.#finish(flight, flight.outcome ?? { kind: 'interrupted', progress });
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
      if (expected || this.#host.stream) this.#host.probe(() => this.#unconfirmed(flight));
      else this.#unconfirmed(flight);
    });
  }

  #unconfirmed(flight: Flight): void {
    if (flight !== this.#flight) return;
    // The second ACK may only have meant "seen before".
    if (flight.refusal !== undefined) return this.#finish(flight, refused(flight.refusal));
    if (flight.ambiguous) {
      // No second confirmation came, so the first was this one's and the older ones are void.
      this.#overdue.length = 0;
      if (flight.ambiguous.error) return this.#finish(flight, notConfirmed());
    } else {
      this.#confirming = false;
      if (this.#overdue.push({ frame: flight.frame, since: performance.now() }) > MAX_OVERDUE)
        this.#overdue.shift();
    }
    this.#finish(flight, ACKNOWLEDGED);
  }

  #reportLateFailure({ destination }: LData): void {
    const message = `a late confirmation says that no device acknowledged a telegram to ${formatGroupAddress(destination)}`;
    this.#host.notice({ kind: 'problem', error: new KnxError('NOT_CONFIRMED', message) });
  }

  #finish(flight: Flight, outcome: Outcome): void {
    this.#deadline.suspend();
    this.#flight = undefined;
    this.#sequence = (this.#sequence + 1) & 0xff;
    flight.done(outcome);
  }
}
