import { KnxError } from '../../../common/errors';
import { check, isObject } from '../../../common/options';
import { show } from '../../../common/text';
import type { Member } from '../../../building/control';
import type { Fields } from '../payload';
import { partOf, type Entity, type Subject } from './entity';

/** Our colour models, best first, each with its mode and its letters in Home Assistant. */
const MODELS = [
  { part: 'rgbw', mode: 'rgbw', letters: { r: 'red', g: 'green', b: 'blue', w: 'white' } },
  { part: 'rgb', mode: 'rgb', letters: { r: 'red', g: 'green', b: 'blue' } },
  { part: 'xyY', mode: 'xy', letters: { x: 'x', y: 'y' } },
  { part: 'hs', mode: 'hs', letters: { h: 'hue', s: 'saturation' } },
] as const;

const modelOf = ({ commands }: Member): (typeof MODELS)[number] | undefined =>
  MODELS.find(({ part }) => commands.has(part));

function modesOf(member: Member): string[] {
  const { commands } = member;
  const modes = [modelOf(member)?.mode ?? [], commands.has('colourTemperature') ? 'color_temp' : []].flat();
  return modes.length > 0 ? modes : [commands.has('brightness') ? 'brightness' : 'onoff'];
}

export function lightEntity(subject: Subject): Entity | undefined {
  const { commands, topic } = subject;
  if (!commands.has('on')) return undefined;
  const kelvin = commands.get('colourTemperature')?.value?.usual;
  const config = {
    schema: 'json',
    state_topic: topic('ha'),
    command_topic: topic('ha', 'set'),
    supported_color_modes: modesOf(subject),
    ...(commands.has('brightness') && { brightness: true, brightness_scale: 100 }),
    ...(kelvin && {
      color_temp_kelvin: true,
      min_kelvin: Math.round(kelvin.min),
      max_kelvin: Math.round(kelvin.max),
    }),
    flash: false,
    transition: false,
  };
  return { platform: 'light', key: 'light', config, covers: [...commands.keys()] };
}

/** Home Assistant applies the brightness on top of the colour, so a colour that holds the brightness is shown at full. */
function atFull(channels: Fields): Fields {
  const most = Math.max(...(Object.values(channels) as number[]));
  if (most === 0) return channels;
  return Object.fromEntries(
    Object.entries(channels).map(([name, level]) => [name, Math.round(((level as number) * 255) / most)]),
  );
}

/** Gives the state in the one shape that Home Assistant reads. It shows a colour or a white, whichever was commanded last. */
export function lightState(member: Member): () => Fields {
  const model = modelOf(member);
  const [colourAt, brightnessAt] = [model?.part ?? '', 'brightness'].map(
    (name) => partOf(member, name)?.addresses[0]?.address,
  );
  const dimmed = model?.mode.startsWith('rgb') && colourAt === brightnessAt;
  return () => {
    const { on, brightness, colourTemperature, colourMode, ...colours } = member.device.values;
    const ours = model && (colours[model.part] as Fields | null);
    const pairs = ours
      ? Object.entries(model.letters).map(([letter, name]) => [letter, ours[name]] as const)
      : [];
    const color = ours && pairs.every(([, value]) => value != null) ? Object.fromEntries(pairs) : undefined;
    const kelvin =
      member.commands.has('colourTemperature') && colourTemperature
        ? Math.round(Number(colourTemperature))
        : undefined;
    const white = colourMode ? colourMode === 'colourTemperature' : kelvin && !color;
    const mode = white ? 'color_temp' : modesOf(member)[0];
    // Home Assistant complains of a colour mode that comes without its value.
    const value =
      mode === 'color_temp'
        ? kelvin && { color_temp: kelvin }
        : model
          ? color && { color: dimmed ? atFull(color) : color }
          : {};
    return {
      state: on === null ? null : on ? 'ON' : 'OFF',
      brightness:
        partOf(member, 'brightness') && brightness ? Math.max(1, Math.round(Number(brightness))) : undefined,
      ...(value && { color_mode: mode, ...value }),
    };
  };
}

/** Home Assistant passes on any colour temperature, and a refusal would leave the lamp dark. */
function withinRange({ commands }: Member, kelvin: unknown): unknown {
  const range = commands.get('colourTemperature')?.value?.usual;
  return range && typeof kelvin === 'number' ? Math.min(Math.max(kelvin, range.min), range.max) : kelvin;
}

export function lightChanges(member: Member, command: Fields): Fields {
  check.keys(command, ['state', 'brightness', 'color', 'color_temp'], 'field');
  const { state, brightness, color, color_temp: kelvin } = command;
  if (state === 'OFF') return { on: false };
  if (state !== 'ON') throw new KnxError('INVALID_VALUE', `state must be ON or OFF, not ${show(state)}`);
  const changes: Record<string, unknown> = {};
  if (brightness !== undefined) changes.brightness = brightness;
  if (kelvin !== undefined) changes.colourTemperature = withinRange(member, kelvin);
  if (color !== undefined) {
    const model = modelOf(member);
    const letters = Object.entries(model?.letters ?? {});
    if (!model || !isObject(color) || letters.some(([letter]) => typeof color[letter] !== 'number'))
      throw new KnxError('INVALID_VALUE', `${show(color)} is no colour of this light`);
    changes.colour = Object.fromEntries(letters.map(([letter, name]) => [name, color[letter]]));
  }
  // Home Assistant adds ON to every change. If we sent that too, the actuator would jump to its start level first.
  const needless = brightness !== undefined || (member.staysOn() && Object.keys(changes).length > 0);
  return needless ? changes : { on: true, ...changes };
}
