import { InvalidArgumentError, Option, type Command } from 'commander';
import { plural } from '../common/text';
import type { CemiMessage } from '../connection/cemi';
import { readRecording } from '../recording/reader';
import type { Simulator } from '../simulator';
import { tellSkipped } from './monitor/skipped';
import { say } from './say';

export interface ReplayFlags {
  replay?: string;
  speed?: number;
  routing?: boolean;
}

function speedOf(text: string): number {
  if (text === 'max') return Infinity;
  if (/^\d*\.?\d+$/.test(text) && Number(text) > 0) return Number(text);
  throw new InvalidArgumentError('Expected a factor above 0, such as 60, or max.');
}

export function addReplayOptions(command: Command): Command {
  return command
    .addOption(new Option('--replay <file>', 'play a recording, in place of the house').conflicts('lively'))
    .option(
      '--speed <factor>',
      'so many times as fast: the replay (max makes no pauses), or else the twin or the house',
      speedOf,
    );
}

/** Opens the recording, so that a wrong file is refused before anything listens. Gives the way to play it. */
export async function prepareReplay(
  flags: ReplayFlags,
): Promise<((simulator: Simulator) => Promise<void>) | undefined> {
  const { replay: file, speed, routing } = flags;
  if (file === undefined) return undefined;
  const recording = readRecording(file);
  const rest = recording[Symbol.asyncIterator]();
  const first = await rest.next();
  async function* messages(): AsyncGenerator<CemiMessage> {
    if (first.done) return;
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => rest };
  }

  return async (simulator) => {
    // Nothing tells a router who listens to it.
    if (!routing && simulator.tunnels.length === 0) {
      say('The replay begins when a tunnel opens.');
      await new Promise((resolve) => simulator.once('tunnelOpened', resolve));
    }
    const played = await simulator.replay(messages(), { speed });
    tellSkipped(file, recording);
    say(`Replayed ${plural(played, 'telegram')}.`);
  };
}
