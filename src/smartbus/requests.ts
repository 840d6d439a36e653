import { messageOf } from '../common/errors';
import { FUNCTION, SIGNAL, whole } from '../common/options';
import { onAbort } from '../common/wait';
import { EVERYONE, formatAddress } from './address';
import type { Command } from './command';
import { check, SmartBusError, type SmartBusErrorCode } from './errors';
import { formatOpcode, type Frame } from './frame';
import type { SendCallback } from './transport';
import { opcodeOf } from './opcodes';
import { answers, confirms, keyOf } from './pairing';

export interface AnswerOptions<Reply = Command> {
  /** Milliseconds to wait after each attempt: 1000 unless given. */
  timeout?: number;
  /** Further attempts: 2 unless given, but 0 for an unknown opcode, which may not be safe to repeat. */
  retries?: number;
  signal?: AbortSignal;
  /** Decides which of the device's replies counts, in place of the check that it repeats the value. */
  match?: (reply: Reply) => boolean;
}

/** A command, and the wait for its reply. */
interface Exchange extends Pick<AnswerOptions, 'match'> {
  readonly frame: Frame;
  readonly timeout: number;
  readonly retries: number;
  readonly transmit: (done: SendCallback) => void;
  readonly settle: (outcome: { reply: Command } | { error: unknown }) => void;
  attempts: number;
  /** Attempts whose reply may still come. */
  unanswered: number;
  settled: boolean;
  superseded: boolean;
  /** The last answer that did not count. */
  other?: Command;
  timer?: NodeJS.Timeout;
}

const MAX_REQUESTS = 1000;

function failure(
  code: SmartBusErrorCode,
  { frame, attempts, other }: Exchange,
  what: string,
  cause?: unknown,
): { error: SmartBusError } {
  const message = `${formatOpcode(frame.code)} to ${formatAddress(frame.target)} ${what}`;
  const details = other ? { attempts, reply: other } : { attempts };
  return { error: new SmartBusError(code, message, { cause, details }) };
}

function checked(frame: Frame, options: AnswerOptions): Pick<Exchange, 'timeout' | 'retries' | 'match'> {
  const opcode = opcodeOf(frame.code);
  if (frame.target === EVERYONE) {
    throw new SmartBusError('INVALID_ADDRESS', 'a request needs one device as its target, not 255.255');
  }
  if (opcode ? opcode.reply === undefined : frame.code === 0xffff) {
    throw new SmartBusError('INVALID_ARGUMENT', `${formatOpcode(frame.code)} has no reply to wait for`);
  }
  const rules = { timeout: whole(1, 3_600_000), retries: whole(0, 100), signal: SIGNAL, match: FUNCTION };
  const { timeout = 1000, retries = opcode ? 2 : 0 } = check.known(options, rules);
  return { timeout, retries, match: options.match };
}

/**
 * The requests of one bus. Those whose replies look alike form a line, and only its first is on the wire.
 * One that ends with attempts unanswered stays first for another timeout, and takes the late replies.
 */
export class Requests {
  readonly #lines = new Map<string, Exchange[]>();
  #count = 0;

  add(frame: Frame, options: AnswerOptions, transmit: Exchange['transmit']): Promise<Command> {
    return new Promise((resolve, reject) => {
      const { signal } = options;
      const abort = (): void =>
        this.#end(request, failure('ABORTED', request, 'was aborted', signal?.reason));
      const request: Exchange = {
        ...checked(frame, options),
        frame,
        transmit,
        settle(outcome) {
          unwatch?.();
          if ('reply' in outcome) resolve(outcome.reply);
          else reject(outcome.error);
        },
        attempts: 0,
        unanswered: 0,
        settled: false,
        superseded: false,
      };
      if (signal?.aborted) throw failure('ABORTED', request, 'was aborted', signal.reason).error;
      if (this.#count >= MAX_REQUESTS) {
        throw failure('QUEUE_FULL', request, `was not sent: ${MAX_REQUESTS} requests are waiting`).error;
      }
      const unwatch = signal && onAbort(signal, abort);
      const line = this.#lines.get(keyOf(frame)) ?? [];
      this.#lines.set(keyOf(frame), line);
      this.#count++;
      if (line.push(request) === 1) this.#attempt(request);
    });
  }

  /** Offers a received frame to the requests on the wire. */
  offer(frame: Frame, command: Command): void {
    if (this.#count === 0) return;
    // Collected first: a request that starts because of this frame is not answered by it.
    const asked = [...this.#lines.values()]
      .map((line) => line[0]!)
      .filter((one) => answers(frame, one.frame));
    for (const request of asked) {
      try {
        if (request.match ? request.match(command) : confirms(frame, request.frame)) {
          request.unanswered--;
          this.#end(request, { reply: command });
        } else {
          request.other = command;
        }
      } catch (error) {
        this.#end(request, { error });
      }
    }
  }

  /** A plain `send` is newer than the requests that set the same thing, and none of them may undo it. */
  supersede(frame: Frame): void {
    if (this.#count === 0 || opcodeOf(frame.code)?.role !== 'sets') return;
    const [first, ...waiting] = this.#lines.get(keyOf(frame)) ?? [];
    if (first) first.superseded = true;
    for (const request of waiting) {
      this.#end(request, failure('SUPERSEDED', request, 'was not sent: a later command replaced it'));
    }
  }

  close(cause?: Error): void {
    const all = [...this.#lines.values()].flat();
    this.#lines.clear();
    this.#count = 0;
    for (const request of all) {
      request.unanswered = 0;
      this.#end(
        request,
        cause
          ? this.#unsent(request, cause)
          : failure('CLOSED', request, 'got no reply before the bus closed'),
      );
    }
  }

  #attempt(request: Exchange): void {
    const sent = (error: unknown): void => {
      if (error) {
        request.unanswered--;
        this.#end(request, this.#unsent(request, error));
      } else if (!request.settled) {
        request.timer = setTimeout(() => this.#expire(request), request.timeout);
      }
    };
    request.attempts++;
    request.unanswered++;
    try {
      request.transmit(sent);
    } catch (error) {
      // Not at once: each request of a long line would fail one call deeper.
      queueMicrotask(() => sent(error));
    }
  }

  #unsent(request: Exchange, error: unknown): { error: SmartBusError } {
    if (error instanceof SmartBusError) return { error };
    return failure('NETWORK_ERROR', request, `failed: ${messageOf(error)}`, error);
  }

  #expire(request: Exchange): void {
    const { attempts, retries, timeout, other, superseded } = request;
    if (superseded) {
      this.#end(request, failure('SUPERSEDED', request, 'got no reply, and a later command replaced it'));
    } else if (attempts <= retries) {
      this.#attempt(request);
    } else if (other) {
      this.#end(
        request,
        failure('NOT_CONFIRMED', request, `was not confirmed; the last reply was ${other.toString()}`),
      );
    } else {
      const effort = attempts === 1 ? `within ${timeout} ms` : `to ${attempts} attempts of ${timeout} ms`;
      this.#end(request, failure('TIMEOUT', request, `got no reply ${effort}`));
    }
  }

  #end(request: Exchange, outcome: Parameters<Exchange['settle']>[0]): void {
    if (!request.settled) {
      request.settled = true;
      request.settle(outcome);
      clearTimeout(request.timer);
      if (request.unanswered > 0) request.timer = setTimeout(() => this.#remove(request), request.timeout);
    }
    if (request.unanswered <= 0) this.#remove(request);
  }

  #remove(request: Exchange): void {
    clearTimeout(request.timer);
    const key = keyOf(request.frame);
    const line = this.#lines.get(key) ?? [];
    const place = line.indexOf(request);
    if (place < 0) return;
    line.splice(place, 1);
    this.#count--;
    if (!line[0]) this.#lines.delete(key);
    else if (place === 0) this.#attempt(line[0]);
  }
}
