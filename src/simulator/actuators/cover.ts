import type { Behaviour, Board } from './board';
import { Motion } from './motion';

/** Milliseconds for the whole way, where the device does not say. */
const TRAVEL_TIME = 10_000;
/** Percent by which a step turns the slats. */
const SLAT_STEP = 20;

export function cover(board: Board): Behaviour {
  const [move, position, slats, lock] = [
    board.terminal('ga'),
    board.terminal('position'),
    board.terminal('tilt'),
    board.terminal('lock'),
  ];
  const times = (board.options.travelTime ?? TRAVEL_TIME) as number | { up: number; down: number };
  let moving: 'up' | 'down' | null = null;
  let tilt = 0;
  let locked = false;

  const motion = new Motion(board, {
    passed: (percent) => position.report(percent),
    rested(percent) {
      position.report(Math.round(percent));
      showMoving(null);
    },
  });

  function showMoving(direction: typeof moving): void {
    const before = moving;
    moving = direction;
    if (direction === before && !board.starting) return;
    board.terminal('moving').report(direction !== null);
    board.terminal('movingUp').report(direction === 'up');
    board.terminal('movingDown').report(direction === 'down');
  }

  function travel(wanted: number): void {
    const target = Math.min(100, wanted);
    const direction = target > motion.position ? 'down' : 'up';
    position.hold(target);
    motion.go(target, Number(typeof times === 'object' ? times[direction] : times));
    if (motion.target === undefined) return;
    showMoving(direction);
    move.echo(direction === 'down');
  }

  const turn = (percent: number): void => slats.show((tilt = Math.min(100, Math.max(0, percent))));

  function secure(on: boolean): void {
    lock.show((locked = on));
    if (on) motion.stop();
  }

  const unlessLocked =
    <Value>(act: (value: Value) => void) =>
    (value: Value): void =>
      locked ? undefined : act(value);

  move.onCommand = unlessLocked((down: boolean) => travel(down ? 100 : 0));
  position.onCommand = unlessLocked(travel);
  position.live = () => Math.round(motion.position);
  slats.onCommand = unlessLocked(turn);
  lock.onCommand = secure;
  board.terminal('stop').onCommand = () => motion.stop();
  board.terminal('step').onCommand = unlessLocked((down: boolean) =>
    moving ? motion.stop() : turn(tilt + (down ? SLAT_STEP : -SLAT_STEP)),
  );
  if (board.options.startPosition !== undefined) travel(Number(board.options.startPosition));

  return {
    get state() {
      return { position: Math.round(motion.position), tilt, moving, locked };
    },
    controls: { position: travel, tilt: turn, locked: secure, stop: () => motion.stop() },
    report() {
      position.show(Math.round(motion.position));
      turn(tilt);
      lock.show(locked);
      showMoving(moving);
    },
    halt: () => motion.stop(),
  };
}
