import { binary, bit, type BitInput, findLabel, fold, zeroOrOne } from '../codecs/choice';
import type { Codec } from '../codecs/codec';
import { type NumberInput, orBoolean, unsigned } from '../codecs/number';
import { lenient, record, reserved } from '../codecs/record';
import { worded } from '../codecs/wording';
import { type Catalog, mainType, single } from './main-type';

type Priority = Codec<Record<'priority' | 'data', 0 | 1>, Record<'priority' | 'data', BitInput>>;
type Steps = Codec<{ decr_incr: 0 | 1; data: number }, { decr_incr: BitInput; data: NumberInput }>;

/** DPT 2: "On (priority)". Text must say which, since a value without priority releases a forced output. */
function priority(cleared: string, set: string): Priority {
  const data = zeroOrOne(cleared, set);
  return worded(lenient(record({ priority: zeroOrOne(), data })), {
    example: `"${set} (priority)" or "${cleared} (no priority)"`,
    format: (value) => `${data.format(value.data)} (${value.priority ? '' : 'no '}priority)`,
    parse(text) {
      const match = /^([^=:{(]+)\((no )?priority\)$/i.exec(text);
      return match ? { priority: !match[2], data: data.parse(match[1]!) } : undefined;
    },
  });
}

/** DPT 3: "Increase 25 %". Step code n moves by 1/2^(n-1) of the range, and 0 stops. */
function steps(cleared: string, set: string): Steps {
  const direction = zeroOrOne(cleared, set);
  const shares = ['stop', '100 %', '50 %', '25 %', '12.5 %', '6.25 %', '3.125 %', '1.5625 %'];
  return worded(lenient(record({ decr_incr: direction, data: unsigned(3) })), {
    example: `"${set}", "${cleared} 25 %" (100 % halved up to six times) or "Stop"`,
    format: ({ decr_incr, data }) => (data === 0 ? 'Stop' : `${direction.format(decr_incr)} ${shares[data]}`),
    parse(text) {
      if (fold(text) === 'stop') return { decr_incr: 0, data: 0 };
      const [, word = '', share] = /^([a-z]+)(.*)$/i.exec(text) ?? [];
      const value = {
        decr_incr: findLabel([cleared, set], word),
        data: share ? findLabel(shares, share) : 1,
      };
      return value.decr_incr === undefined || value.data === undefined ? undefined : value;
    },
  });
}

/** DPT 17 counts from 0, as in `knx`. People and ETS count scenes from 1, and so does the text. */
function sceneNumber(): Codec<number, NumberInput | boolean> {
  const shown = unsigned(6, {}, 1);
  return worded(orBoolean(unsigned(8, { max: 63 })), {
    example: '"Scene 1", or a number from 0 to 63',
    format: (value) => `Scene ${value + 1}`,
    parse(text) {
      const match = /^scene\s*(\d+)$/i.exec(text);
      return match ? shown.toRaw(match[1]) : undefined;
    },
  });
}

function sceneControl(): Codec<
  { save_recall: '0' | '1'; scenenumber: number },
  { save_recall: BitInput; scenenumber: NumberInput }
> {
  const action = bit(['0', '1'], 'Activate', 'Learn');
  const layout = record({ save_recall: action }, reserved(1), { scenenumber: unsigned(6, {}, 1) });
  return worded(lenient(layout), {
    example: '"Activate scene 1" or "Learn scene 1"',
    format: (value) => `${action.format(value.save_recall)} scene ${value.scenenumber}`,
    parse(text) {
      const match = /^(?:(learn|save)\s*|activate\s*|recall\s*)?(?:scene\s*)?(\d+)$/i.exec(text);
      return match ? { save_recall: match[1] !== undefined, scenenumber: match[2] } : undefined;
    },
  });
}

export const controls = {
  1: () =>
    mainType('one bit', binary('Off', 'On'), {
      '001': ['Switch', binary('Off', 'On')],
      '002': ['Bool', binary('False', 'True')],
      '003': ['Enable', binary('Disable', 'Enable')],
      '004': ['Ramp', binary('No ramp', 'Ramp')],
      '005': ['Alarm', binary('No alarm', 'Alarm')],
      '006': ['BinaryValue', binary('Low', 'High')],
      '007': ['Step', binary('Decrease', 'Increase')],
      '008': ['UpDown', binary('Up', 'Down'), 'up/down'],
      '009': ['OpenClose', binary('Open', 'Close'), 'open/close'],
      '010': ['Start', binary('Stop', 'Start'), 'start/stop'],
      '011': ['State', binary('Inactive', 'Active')],
      '012': ['Invert', binary('Not inverted', 'Inverted')],
      '013': ['DimSendStyle', binary('Start/stop', 'Cyclically')],
      '014': ['InputSource', binary('Fixed', 'Calculated')],
      '015': ['Reset', binary('No action', 'Reset')],
      '016': ['Ack', binary('No action', 'Acknowledge'), 'acknowledge'],
      '017': ['Trigger', binary('Trigger (0)', 'Trigger (1)')],
      '018': ['Occupancy', binary('Not occupied', 'Occupied')],
      '019': ['Window_Door', binary('Closed', 'Open'), 'window or door'],
      '021': ['LogicalFunction', binary('OR', 'AND')],
      '022': ['Scene_AB', binary('Scene A', 'Scene B'), 'scene A/B'],
      '023': ['ShutterBlinds_Mode', binary('Shutter', 'Blind'), 'shutter/blinds mode'],
      '024': ['DayNight', binary('Day', 'Night'), 'day/night'],
      '100': ['Heat_Cool', binary('Cooling', 'Heating'), 'heat/cool'],
    }),
  2: () =>
    mainType('one bit with priority', priority('Off', 'On'), {
      '001': ['Switch_Control', priority('Off', 'On')],
      '002': ['Bool_Control', priority('False', 'True')],
      '003': ['Enable_Control', priority('Disable', 'Enable')],
      '004': ['Ramp_Control', priority('No ramp', 'Ramp')],
      '005': ['Alarm_Control', priority('No alarm', 'Alarm')],
      '006': ['BinaryValue_Control', priority('Low', 'High')],
      '007': ['Step_Control', priority('Decrease', 'Increase')],
      '008': ['Direction1_Control', priority('Up', 'Down'), 'up/down control'],
      '009': ['Direction2_Control', priority('Open', 'Close'), 'open/close control'],
      '010': ['Start_Control', priority('Stop', 'Start')],
      '011': ['State_Control', priority('Inactive', 'Active')],
      '012': ['Invert_Control', priority('Not inverted', 'Inverted')],
    }),
  3: () =>
    mainType('direction and step', steps('Decrease', 'Increase'), {
      '007': ['Control_Dimming', steps('Decrease', 'Increase'), 'dimming control'],
      '008': ['Control_Blinds', steps('Up', 'Down'), 'blinds control'],
    }),
  17: () => single('001', 'SceneNumber', 'scene number', sceneNumber()),
  18: () => single('001', 'SceneControl', 'scene control', sceneControl()),
} satisfies Catalog;
