import type { Behaviour, Board } from './board';
import { Motion } from './motion';

const [OPEN, CLOSED] = [0, 100];
/** The share of `travelTime` that the whole way takes. The option is an upper limit. */
const SHARE = 0.8;
const WHOLE_WAY = 12_000;

/** A drive with end contacts. With one input, pulses go round: open, stop, close, stop. It starts closed. */
export function door(board: Board): Behaviour {
  const { pulse, travelTime } = board.options;
  const wholeWay = travelTime ? Number(travelTime) * SHARE : WHOLE_WAY;
  const told: Record<string, boolean> = {};
  const motion = new Motion(board, { passed() {}, rested: report });
  let last = CLOSED;

  function contacts(): { closed: boolean; opened: boolean } {
    const at = motion.target === undefined ? motion.position : undefined;
    return { closed: at === CLOSED, opened: at === OPEN };
  }

  function report(): void {
    for (const [name, value] of Object.entries(contacts()))
      if (told[name] !== value) board.terminal(name).report((told[name] = value));
  }

  function go(target: number): void {
    motion.go((last = target), wholeWay);
    report();
  }

  /** A relay that is still closed makes no new pulse, unless the actuator opens it by itself. */
  function onPulse(option: string, act: () => void): void {
    let closed = false;
    board.terminal(option).onCommand = (value: boolean) => {
      if (value && !closed) act();
      closed = value && Number(pulse) > 0;
    };
  }

  if (pulse === undefined) board.terminal('ga').onCommand = (close: boolean) => go(close ? CLOSED : OPEN);
  else onPulse('ga', () => (motion.target === undefined ? go(CLOSED - last) : motion.stop()));
  onPulse('openPulse', () => go(OPEN));
  onPulse('closePulse', () => go(CLOSED));
  board.terminal('stop').onCommand = () => motion.stop();
  go(CLOSED);

  return {
    get state() {
      const { closed, opened } = contacts();
      const resting = closed ? 'closed' : opened ? 'open' : 'stopped';
      const status = motion.target === undefined ? resting : motion.target === OPEN ? 'opening' : 'closing';
      return { status, closed, opened };
    },
    controls: {
      status: (status: string) =>
        status === 'stopped' ? motion.stop() : go(status.startsWith('open') ? OPEN : CLOSED),
    },
    report,
    halt: () => motion.stop(),
  };
}
