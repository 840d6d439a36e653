import { setImmediate as nextTurn } from 'node:timers/promises';
import { check, MAX_MILLISECONDS, rule, SIGNAL } from '../common/options';
import { aborted, sleep } from '../common/wait';
import { decodeApdu, isGroupService, isSecureApdu } from '../frames/apdu';
import { L_BUSMON_IND } from '../frames/busmon';
import type { LData } from '../frames/cemi';
import type { CemiMessage } from '../recording';
import { dataFrameOf } from '../recording/decode';
import { checkMessage, MESSAGES } from '../recording/format';
import type { Bus } from './bus';

export interface ReplayOptions {
  /** 1 keeps the recorded pauses, 60 plays an hour in a minute, and `Infinity` makes no pauses. Default 1. */
  readonly speed?: number;
  /** Stops the replay, which then rejects with `ABORTED`. */
  readonly signal?: AbortSignal;
}

export interface Stage {
  readonly bus: Bus;
  /** Aborts when the simulator closes. */
  readonly closing: AbortSignal;
  /** The most telegrams that wait for the bus or for any one client. */
  backlog(): number;
}

const RULES = {
  speed: rule<number>('a number above 0', (value) => typeof value === 'number' && value > 0),
  signal: SIGNAL,
};
/** Telegrams that follow each other before the sockets get a turn. */
const MOST_IN_ONE_TURN = 16;
/** With so many telegrams waiting, the replay pauses for some milliseconds. */
const MOST_BACKLOG = 64;
const CONGESTION_PAUSE = 2;

/** The group telegram in a message. Management is never replayed: by routing it could reprogram real devices. */
function groupTelegramOf({ cemi, decrypted }: CemiMessage): LData | undefined {
  const recorded = dataFrameOf(cemi);
  if (!recorded?.group || recorded.destination === 0) return undefined;
  if (recorded.code === 'L_Data.con' && recorded.error) return undefined;
  const tpdu = decrypted ?? recorded.tpdu;
  if (!isSecureApdu(tpdu) && !isGroupService(decodeApdu(tpdu)?.service ?? 'OTHER')) return undefined;
  const repeated = recorded.repeated && recorded.code === 'L_Data.ind';
  return { ...recorded, code: 'L_Data.ind', tpdu, repeated, ackRequest: false, error: false };
}

/** Puts recorded group telegrams on the bus from their recorded senders, and gives their number. */
export async function replay(
  messages: Iterable<CemiMessage> | AsyncIterable<CemiMessage>,
  options: ReplayOptions,
  stage: Stage,
): Promise<number> {
  check.argument('the messages', messages, MESSAGES);
  const { speed = 1, signal: given } = check.options(options, RULES);
  const signal = given ? AbortSignal.any([given, stage.closing]) : stage.closing;
  const limits = { signal, aborted: () => aborted(signal, 'the replay') };
  let previous: { time: number; due: number; frame: LData } | undefined;
  let played = 0;

  for await (const message of messages) {
    if (signal.aborted) throw limits.aborted();
    const frame = groupTelegramOf(checkMessage(message));
    if (!frame) continue;
    // A bus monitor sees every try of a telegram. An interface passes on only the first.
    if (message.cemi[0] === L_BUSMON_IND && previous && isRepeatOf(frame, previous.frame)) continue;

    // Each pause is added to the last due time, so that lateness does not add up. The recorded clock may go back.
    const time = message.time.getTime();
    const due = previous ? previous.due + Math.max(0, time - previous.time) / speed : performance.now();
    previous = { time, due, frame };
    while (due - performance.now() >= 1)
      await sleep(Math.min(due - performance.now(), MAX_MILLISECONDS), limits);
    while (stage.backlog() >= MOST_BACKLOG) await sleep(CONGESTION_PAUSE, limits);
    if (signal.aborted) throw limits.aborted();
    stage.bus.submit({ frame, origin: 'device', replayed: true });
    if (++played % MOST_IN_ONE_TURN === 0) await nextTurn();
  }
  return played;
}

function isRepeatOf(frame: LData, { source, destination, tpdu }: LData): boolean {
  return (
    frame.repeated && frame.source === source && frame.destination === destination && frame.tpdu.equals(tpdu)
  );
}
