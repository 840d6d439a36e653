import { messageOf } from '../common/errors';
import { show } from '../common/text';
import { EVERYONE, formatAddress } from './address';
import type { Command } from './command';
import { SmartBusError, type SmartBusErrorCode, wholeNumber } from './errors';
import { formatOpcode, type Frame } from './frame';
import type { SendCallback } from './link';
import { opcodeOf } from './opcodes';
import { answers, confirms, keyOf } from './pairing';

export interface ReplyOptions<Reply extends number = number> {
  /** Milliseconds to wait after each attempt: 1000 unless given. */
  timeout?: number;
  /** Further attempts: 2 unless given, but 0 for an unknown opcode, which may not be safe to repeat. */
  retries?: number;
  signal?: AbortSignal;
  /** Decides which of the device's replies counts, in place of the check that it repeats the value. */
  match?: (reply: Command<Reply>) => boolean;
}

interface Request extends Pick<ReplyOptions, 'match'> {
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
  { frame, attempts, other }: Request,
  what: string,
  cause?: unknown,
): { error: SmartBusError } {
  const message = `${formatOpcode(frame.code)} to ${formatAddress(frame.target)} ${what}`;
  const details = other ? { attempts, reply: other } : { attempts };
  return { error: new SmartBusError(code, message, { cause, details }) };
}

function checked(frame: Frame, options: ReplyOptions): Pick<Request, 'timeout' | 'retries' | 'match'> {
  const opcode = opcodeOf(frame.code);
  const { timeout = 1000, retries = opcode ? 2 : 0, signal, match } = options;
  if (frame.target === EVERYONE) {
    throw new SmartBusError('INVALID_ADDRESS', 'a request needs one device as its target, not 255.255');
  }
  if (opcode ? opcode.reply === undefined : frame.code === 0xffff) {
    throw new SmartBusError('INVALID_ARGUMENT', `${formatOpcode(frame.code)} has no reply to wait for`);
  }
  if (signal !== undefined && !(signal instanceof AbortSignal)) {
    throw new SmartBusError('INVALID_OPTION', `signal must be an AbortSignal, not ${show(signal)}`);
  }
  if (match !== undefined && typeof match !== 'function') {
    throw new SmartBusError('INVALID_OPTION', `match must be a function, not ${show(match)}`);
  }
  return {
    timeout: wholeNumber('timeout', timeout, [1, 3_600_000]),
    retries: wholeNumber('retries', retries, [0, 100]),
    match,
  };
}

/**
 * The requests of one bus. Those whose replies look alike form a line, and only its first is on the wire.
 * One that ends with attempts unanswered stays first for another timeout, and takes the late replies.
 */
export class Requests {
  readonly #lines = new Map<string, Request[]>();
  #count = 0;

  add(frame: Frame, options: ReplyOptions, transmit: Request['transmit']): Promise<Command> {
    return new Promise((resolve, reject) => {
      const { signal } = options;
      const abort = (): void =>
        this.#end(request, failure('ABORTED', request, 'was aborted', signal?.reason));
      const request: Request = {
        ...checked(frame, options),
        frame,
        transmit,
        settle(outcome) {
          signal?.removeEventListener('abort', abort);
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
      signal?.addEventListener('abort', abort);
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

  #attempt(request: Request): void {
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

  #unsent(request: Request, error: unknown): { error: SmartBusError } {
    if (error instanceof SmartBusError) return { error };
    return failure('NETWORK_ERROR', request, `failed: ${messageOf(error)}`, error);
  }

  #expire(request: Request): void {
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

  #end(request: Request, outcome: Parameters<Request['settle']>[0]): void {
    if (!request.settled) {
      request.settled = true;
      request.settle(outcome);
      clearTimeout(request.timer);
      if (request.unanswered > 0) request.timer = setTimeout(() => this.#remove(request), request.timeout);
    }
    if (request.unanswered <= 0) this.#remove(request);
  }

  #remove(request: Request): void {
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
