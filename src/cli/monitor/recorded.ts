import { once } from 'node:events';
import { basename } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { createLogger } from '../../common/log';
import type { CemiMessage } from '../../connection/cemi';
import type { History } from '../../service/web/history';
import { readRecording } from '../../recording/reader';
import { RecordingWriter } from '../../recording/writer';
import { interrupted } from '../interrupt';
import { say } from '../say';
import { dayAndTime } from '../telegram-output';
import { serveWeb, type WebFlags } from '../web';
import { tellSkipped } from './skipped';
import { Tally } from './tally';
import type { View, ViewFlags } from './view';

export interface RecordedFlags extends ViewFlags, WebFlags {
  since?: Date;
  until?: Date;
}

/** Except on a terminal, lines are printed in pieces of about this many characters. */
const PIECE = 16 * 1024;

async function* messagesOf(
  files: string[],
  flags: RecordedFlags,
  signal: AbortSignal,
): AsyncGenerator<CemiMessage> {
  const [since, until] = [flags.since?.getTime() ?? -Infinity, flags.until?.getTime() ?? Infinity];
  let [first, last, count] = [Infinity, -Infinity, 0];
  for (const file of files) {
    const recording = readRecording(file === '-' ? addAbortSignal(signal, process.stdin) : file);
    try {
      for await (const message of recording) {
        if (signal.aborted) return;
        const time = message.time.getTime();
        first = Math.min(first, time);
        last = Math.max(last, time);
        if (time < since || time >= until) continue;
        count++;
        yield message;
      }
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      tellSkipped(file, recording);
    }
  }
  if (count > 0 || first > last || signal.aborted) return;
  const wanted = [
    flags.since && `since ${dayAndTime(flags.since)}`,
    flags.until && `before ${dayAndTime(flags.until)}`,
  ];
  const [start, end] = [first, last].map((time) => dayAndTime(new Date(time)));
  say(
    `Nothing was recorded ${wanted.filter(Boolean).join(' and ')}. The recording runs from ${start} to ${end}.`,
  );
}

/** The monitor of recordings. It needs no gateway, and reads no faster than its output is taken. */
export async function showRecordings(
  files: string[],
  flags: RecordedFlags,
  view: View,
  writer: RecordingWriter | undefined,
): Promise<void> {
  const stop = new AbortController();
  const { signal } = stop;
  const stopped = interrupted().then(() => stop.abort());
  const options = { addressBook: view.names };
  let history: History | undefined;
  if (flags.web !== undefined)
    history = new (await import('../../service/web/history')).History(options, 'past');
  // A million lines before the address of the page would help nobody.
  const printing = !history || flags.json || flags.csv;
  const tally = new Tally();
  let text: string | undefined;

  try {
    for await (const message of messagesOf(files, flags, signal)) {
      text ??= view.begin(message);
      if (writer && RecordingWriter.takes(message) && !writer.write(message)) await writer.flushed();
      const frame = view.decode(message);
      tally.add(frame);
      history?.measure(frame);
      if (!view.admits(frame)) continue;
      history?.record(frame);
      if (printing) text += view.line(frame);
      if (view.done) break;
      if (text.length < PIECE && !process.stdout.isTTY) continue;
      // A reader that went away aborts the signal, which ends the loop.
      if (!process.stdout.write(text)) await once(process.stdout, 'drain', { signal }).catch(() => {});
      text = '';
    }
    text ??= view.begin(undefined);
  } finally {
    if (text && !signal.aborted) process.stdout.write(text);
  }
  await writer?.close();
  if (signal.aborted) return;
  say(`Read ${tally.summary()}.`);
  if (!history) return;

  const name = files.map((file) => basename(file)).join(', ');
  const web = await serveWeb({ name, history, options, log: createLogger('error') }, flags);
  await stopped;
  await web.close();
}
