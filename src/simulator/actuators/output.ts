import type { DptValue } from '../../dpt';
import type { Behaviour, Board } from './board';
import { Motion } from './motion';

/** Milliseconds that relative dimming takes from off to full. */
const DIMMING_TIME = 5000;

/** A relay, or a dimmer or fan whose level is on the option `levelOption`. */
export function output(board: Board, levelOption?: 'brightness' | 'speed'): Behaviour {
  const power = board.terminal('ga');
  const level = board.terminal(levelOption ?? '');
  // The motion counts percent, and a fan with stages counts stages.
  const scale = 100 / Number(board.options.stages ?? 100);
  const outward = (percent: number): number => (scale === 1 ? percent : Math.ceil(percent / scale - 1e-9));
  let lastOn = 100;

  const motion = new Motion(board, {
    passed: (percent) => level.report(outward(percent)),
    rested(percent) {
      if (percent > 0) lastOn = percent;
      report();
    },
  });

  function report(): void {
    power.show(motion.position > 0);
    level.show(shining(motion.position));
  }

  /** A lamp that shines does not report 0. */
  function shining(percent: number): number {
    return percent > 0
      ? Math.max(Math.round(outward(percent)), level.type?.id === '5.001' ? 100 / 255 : 1)
      : 0;
  }

  function go(wanted: number): void {
    const target = wanted > 0 ? Math.min(100, board.limit(levelOption ?? '', wanted) * scale) : 0;
    if (target > 0) lastOn = target;
    power.hold(target > 0);
    level.hold(shining(target));
    motion.go(target, level.type ? (board.quirks.fadeTime ?? 0) : 0);
  }

  const turn = (on: boolean): void => go(on ? lastOn / scale : 0);

  power.onCommand = (on: boolean) => {
    turn(on);
    power.echo(on, () => (motion.target ?? motion.position) > 0 === on);
  };
  level.onCommand = go;
  level.live = () => shining(motion.position);
  board.terminal('dim').onCommand = ({ decr_incr: brighter, data: stepCode }: DptValue<'3.007'>) => {
    if (stepCode === 0) return motion.stop();
    const target = motion.position + (brighter ? 100 : -100) / 2 ** (stepCode - 1);
    motion.go(Math.round(Math.min(100, Math.max(0, target))), DIMMING_TIME);
  };

  return {
    get state() {
      const { position } = motion;
      const value = position > 0 ? Math.max(1, Math.round(outward(position))) : 0;
      return { on: position > 0, ...(levelOption && { [levelOption]: value }) };
    },
    controls: { on: turn, ...(levelOption && { [levelOption]: go }) },
    report,
    halt: () => motion.stop(),
  };
}

export function fan(board: Board): Behaviour {
  const base = output(board, 'speed');
  const oscillation = board.terminal('oscillation');
  let oscillating = false;
  const oscillate = (on: boolean): void => oscillation.show((oscillating = on));
  oscillation.onCommand = oscillate;
  return {
    ...base,
    get state() {
      return { ...base.state, oscillating };
    },
    controls: { ...base.controls, oscillating: oscillate },
    report() {
      base.report();
      oscillate(oscillating);
    },
  };
}
