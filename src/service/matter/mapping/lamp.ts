import { colourControl } from './colour-control';
import { clamp, commandOf, known, refuse, scaled, within } from './mapping';
import type { Cluster, Handler, Mapping, Subject, Values } from './mapping';

const FULL = 254;
const UP = 0;
/** Milliseconds after "off" in which Google Home sends the level that the lamp had. */
const AFTER_OFF = 500;

const levelOf = (percent: unknown): number | null => (percent ? scaled(percent, FULL / 100, 1, FULL) : null);
const percentOf = (level: number): number => clamp(Math.round((level * 100) / FULL), 1, 100);

const LIGHTING = {
  features: ['Lighting'],
  fixed: { globalSceneControl: true, onTime: 0, offWaitTime: 0, startUpOnOff: null },
  initial: { onOff: false },
};

const switching = (on: Handler, off: Handler, toggle: Handler): Record<string, Handler> => ({
  on,
  onWithRecallGlobalScene: on,
  off,
  offWithEffect: off,
  toggle,
});

/** A scene is a socket that is always off. */
export function scene(): Mapping[] {
  const activate = (): Values => ({ activate: true });
  const commands = switching(activate, () => undefined, activate);
  return [{ type: 'OnOffPlugInUnit', clusters: { OnOff: { ...LIGHTING, commands } }, grouped: true }];
}

function levelControl(subject: Subject, undoesOff: (percent: number) => boolean): Cluster {
  /** Only "with on/off" may switch a lamp. A KNX actuator cannot take a level and stay dark. */
  function checkOn(withOnOff: boolean): void {
    if (!withOnOff && subject.member.device.expectedOn === false) refuse('the lamp is off');
  }
  function to(level: number, withOnOff: boolean): Values {
    checkOn(withOnOff);
    return withOnOff && level <= 1 ? { on: false } : { brightness: percentOf(level) };
  }
  const dim = (how: string): Values =>
    commandOf(subject, 'dim') ? { dim: how } : refuse('the lamp has no address for relative dimming');

  const commands: Record<string, Handler> = {};
  for (const suffix of ['', 'WithOnOff']) {
    const withOnOff = suffix !== '';
    commands[`moveToLevel${suffix}`] = ({ level }: { level: number }) => {
      if (level > 1 && undoesOff(percentOf(level)))
        refuse('its old level came straight after "off", and would light the lamp again');
      return to(within(level, 0, FULL), withOnOff);
    };
    commands[`step${suffix}`] = (step: { stepMode: number; stepSize: number }, { brightness }) => {
      const dark = subject.member.device.expectedOn === false;
      const from = dark ? 0 : (levelOf(known(brightness, 'the brightness')) ?? 0);
      // A smaller step than one percent would never get anywhere.
      const size = Math.max(3, within(step.stepSize, 1, 255));
      return to(step.stepMode === UP ? from + size : from - size, withOnOff);
    };
    commands[`move${suffix}`] = ({ moveMode }: { moveMode: number }) => {
      checkOn(withOnOff);
      return dim(moveMode === UP ? 'up' : 'down');
    };
    commands[`stop${suffix}`] = () => dim('stop');
  }
  return {
    features: ['OnOff', 'Lighting'],
    fixed: { minLevel: 1, maxLevel: FULL, onLevel: null, startUpCurrentLevel: null, remainingTime: 0 },
    initial: { currentLevel: null },
    // A lamp that is off keeps its level.
    state: ({ on, brightness }) => ({ currentLevel: levelOf(brightness) ?? (on ? null : undefined) }),
    commands,
  };
}

/** A socket or a lamp, with whatever it has of brightness and colour. */
export function output(subject: Subject): Mapping[] {
  if (!commandOf(subject, 'on')) return [];
  let off: { at: number; brightness: unknown } | undefined;
  const undoesOff = (percent: number): boolean =>
    !!off && performance.now() - off.at < AFTER_OFF && percent === Math.round(Number(off.brightness));
  const OnOff: Cluster = {
    ...LIGHTING,
    state: ({ on }) => ({ onOff: on ?? undefined }),
    commands: switching(
      () => ((off = undefined), { on: true }),
      (_, { brightness }) => ((off = { at: performance.now(), brightness }), { on: false }),
      () => ((off = undefined), { toggle: true }),
    ),
  };
  const clusters: Record<string, Cluster> = { OnOff };
  // As a lamp, a heater would come on with "turn on the lights".
  const lamp = subject.member.purpose === 'light';
  let type = lamp ? 'OnOffLight' : 'OnOffPlugInUnit';
  const colour = colourControl(subject);
  if (colour || commandOf(subject, 'brightness')) {
    type = colour?.type ?? (lamp ? 'DimmableLight' : 'DimmablePlugInUnit');
    clusters.LevelControl = levelControl(subject, undoesOff);
    if (colour) clusters.ColorControl = colour.cluster;
  }
  return [{ type, clusters, grouped: true, shows: 'on' }];
}
