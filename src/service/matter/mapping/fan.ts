import { commandOf, refuse, scaled, within } from './mapping';
import type { Cluster, Mapping, Subject, Values } from './mapping';

const [OFF, LOW, MEDIUM, HIGH, ON] = [0, 1, 2, 3, 4];
/** Matter's sequences of modes, by their number, for a fan with one, two and more speeds. */
const SEQUENCES = [
  { id: 5, modes: [HIGH] },
  { id: 1, modes: [LOW, HIGH] },
  { id: 0, modes: [LOW, MEDIUM, HIGH] },
];

export function fan(subject: Subject): Mapping[] {
  if (!commandOf(subject, 'on')) return [];
  const speeds = commandOf(subject, 'speed')?.value;
  const top = speeds?.max ?? 1;
  const staged = speeds !== undefined && speeds.unit !== '%' && top <= 100;
  const rocks = Boolean(commandOf(subject, 'oscillating'));
  const { id, modes } = SEQUENCES[Math.min(top, 3) - 1]!;

  function run(speed: number): Values {
    if (speed === 0 || !speeds) return { on: speed > 0 };
    return subject.member.staysOn() ? { speed } : { on: true, speed };
  }

  const FanControl: Cluster = {
    features: [staged ? 'MultiSpeed' : [], rocks ? 'Rocking' : []].flat(),
    fixed: {
      fanModeSequence: id,
      ...(staged && { speedMax: top }),
      ...(rocks && { rockSupport: { rockLeftRight: true } }),
    },
    initial: {
      fanMode: OFF,
      percentSetting: 0,
      percentCurrent: 0,
      ...(staged && { speedSetting: 0, speedCurrent: 0 }),
      ...(rocks && { rockSetting: {} }),
    },
    state({ on, speed, oscillating }) {
      const now = on === false ? 0 : speeds ? scaled(speed, 1, 0, top) : on ? 1 : null;
      // Rounded down, a percent that is written back gives the same stage.
      const percent = now === null ? undefined : Math.floor((now * 100) / top);
      return {
        fanMode:
          now === null ? (on ? HIGH : undefined) : (modes[Math.ceil((now * modes.length) / top) - 1] ?? OFF),
        percentSetting: percent,
        percentCurrent: percent,
        ...(staged && now !== null && { speedSetting: now, speedCurrent: now }),
        ...(rocks && oscillating !== null && { rockSetting: { rockLeftRight: oscillating } }),
      };
    },
    writes: {
      fanMode(mode: number) {
        if (mode === OFF || mode === ON) return { on: mode === ON };
        if (!modes.includes(mode)) refuse(`the fan has no mode ${mode}`);
        return run(Math.floor(((modes.indexOf(mode) + 1) * top) / modes.length));
      },
      percentSetting: (percent: number) => run(Math.ceil((within(percent, 0, 100) * top) / 100)),
      speedSetting: (speed: number) => run(within(speed, 0, top)),
      rockSetting: ({ rockLeftRight, rockUpDown, rockRound }: Record<string, boolean>) =>
        rockUpDown || rockRound
          ? refuse('the fan swings only left and right')
          : { oscillating: Boolean(rockLeftRight) },
    },
  };
  return [{ type: 'Fan', clusters: { FanControl }, grouped: true, shows: 'on' }];
}
