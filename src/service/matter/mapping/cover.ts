import { USUAL_WAIT } from '../../../building/control';
import { LONGEST_RUN } from '../../../devices/cover/drive';
import { commandOf, partOf, refuse, scaled, within } from './mapping';
import type { Cluster, Mapping, Subject, Values } from './mapping';

const CLOSED = 10_000;
const [STOPPED, OPENING, CLOSING] = [0, 1, 2];
const [ROLLER_SHADE, TILT_AND_LIFT] = [0, 8];

/** Milliseconds for which a timed run is watched before the controller hears that it is under way. */
const WATCHED = 1500;

export function cover(subject: Subject): Mapping[] {
  if (!commandOf(subject, 'open')) return [];
  const { device } = subject.member;
  const positioned = commandOf(subject, 'position');
  const position = partOf(subject, 'position');
  const placed = Boolean(positioned ?? (position && !position.assumed));
  const tilted = Boolean(commandOf(subject, 'tilt'));
  const turned = (share: number): number => (subject.invertCovers ? CLOSED - share : share);
  const shareOf = (percent: unknown): number | null => {
    const share = scaled(percent, 100, 0, CLOSED);
    return share === null ? null : turned(share);
  };
  const percentOf = (share: number): number => turned(within(share, 0, CLOSED)) / 100;
  const headingOf = (target: number, from: unknown): string => (target > Number(from) ? 'down' : 'up');

  /** Our last command to move, until the cover has come to rest. */
  let run: { target: number; from: unknown; moved: boolean } | undefined;
  let giveUp: NodeJS.Timeout | undefined;

  function targetOf({ position, moving, running }: Values): unknown {
    if (run && (moving ?? running)) {
      // A drive that still runs the other way has not turned round yet; after that, somebody else has turned it.
      if (!moving || moving === headingOf(run.target, run.from)) run.moved = true;
      else if (run.moved) run = undefined;
    } else if (run && (run.moved || position !== run.from)) run = undefined;
    return run?.target ?? (moving ? (moving === 'down' ? 100 : 0) : position);
  }

  const WindowCovering: Cluster = {
    features: ['Lift', placed ? 'PositionAwareLift' : [], tilted ? ['Tilt', 'PositionAwareTilt'] : []].flat(),
    fixed: {
      type: tilted ? TILT_AND_LIFT : ROLLER_SHADE,
      endProductType: 255,
      configStatus: { operational: true, liftPositionAware: placed, tiltPositionAware: tilted },
      mode: {},
    },
    state(values) {
      const lift = values.moving ? (values.moving === 'down' ? CLOSING : OPENING) : STOPPED;
      return {
        operationalStatus: { global: lift, lift, tilt: STOPPED },
        ...(placed && {
          currentPositionLiftPercent100ths: shareOf(values.position),
          targetPositionLiftPercent100ths: shareOf(targetOf(values)),
        }),
        ...(tilted && {
          currentPositionTiltPercent100ths: shareOf(values.tilt),
          targetPositionTiltPercent100ths: shareOf(values.tilt),
        }),
      };
    },
    commands: {
      upOrOpen: () => ({ open: true }),
      downOrClose: () => ({ close: true }),
      stopMotion: () => ({ stop: true }),
      goToLiftPercentage({ liftPercent100thsValue }: { liftPercent100thsValue: number }) {
        const percent = percentOf(liftPercent100thsValue);
        if (positioned) return { position: percent };
        if (percent % 100 !== 0) refuse('the cover can only be opened and closed');
        return percent === 0 ? { open: true } : { close: true };
      },
      goToTiltPercentage: ({ tiltPercent100thsValue }: { tiltPercent100thsValue: number }) => ({
        tilt: percentOf(tiltPercent100thsValue),
      }),
    },
    sent({ open, close, position, tilt }) {
      if (tilt !== undefined) return;
      const target = open ? 0 : close ? 100 : (position as number | undefined);
      const from = device.values.position;
      // The bus carries a position in 255 steps, and a cover that is quick has reported by now.
      const there = target === undefined || (from !== null && Math.abs(target - Number(from)) < 1);
      run = there ? undefined : { target, from, moved: false };
      clearTimeout(giveUp);
      giveUp = setTimeout(() => ((run = undefined), subject.refresh()), LONGEST_RUN).unref();
    },
    // A run that we stop ourselves has its outcome only at its end.
    underWay({ position }) {
      if (position === undefined || positioned?.addresses[0]?.option === 'position') return undefined;
      const heading = headingOf(position as number, device.values.position);
      // If it runs that way already, its movement proves nothing until a start that is stuck would have failed.
      const due = performance.now() + WATCHED + (device.values.moving === heading ? USUAL_WAIT : 0);
      return () => performance.now() > due && device.values.moving === heading;
    },
  };
  return [
    {
      type: 'WindowCovering',
      clusters: { WindowCovering },
      shows: placed && !position?.assumed ? 'position' : undefined,
    },
  ];
}
