import { type BitInput, boolean, enumeration, zeroOrOne } from '../codecs/choice';
import type { Scalar } from '../codecs/codec';
import { type NumberInput, orBoolean, percent, scaled, stepped, unsigned } from '../codecs/number';
import { each, flags, lenient, record, reserved, valid } from '../codecs/record';
import { channels, withFields } from '../codecs/wording';
import { type Catalog, single } from './main-type';

type Amount = Scalar<number, NumberInput>;
type Step<Name extends string> = Record<`${Name}Increase`, Scalar<boolean, BitInput>> &
  Record<`${Name}Step`, Amount>;

const fadeTime = (): Amount => stepped(100, { unit: 'ms', min: 0, max: 6553500 });
const chromaticity = (): Record<'x' | 'y', Amount> => each(scaled(16, 1, undefined, 5), 'x', 'y');

/** The four bits of DPT 3. Step 0 stops, also in 250.600, where the master data starts at 1. */
const step = <Name extends string>(name: Name): Step<Name> =>
  ({ [`${name}Increase`]: boolean(), [`${name}Step`]: unsigned(3) }) as Step<Name>;

// Kept to about a row a byte; the formatter would give each argument a line.
// prettier-ignore
export const lighting = {
  207: () => single('600', 'StatusLightingActuator', 'status of a lighting actuator', record(
    { actualValue: percent() },
    flags('failure', 'localOverride', 'dimming', 'staircaseLighting', 'nightMode', 'forced', 'locked'),
    valid('actualValue'),
  )),
  232: () => single('600', 'Colour_RGB', 'RGB colour', channels(lenient(record(
    each(unsigned(8), 'red', 'green', 'blue'),
  )))),
  237: () => single('600', 'DALI_Control_Gear_Diagnostic', 'diagnostics of DALI control gear', lenient(record(
    reserved(5), each(zeroOrOne(), 'convertorerror', 'ballastfailure', 'lampfailure'),
    { readresponse: zeroOrOne('Response', 'Read'), addresstype: zeroOrOne('Device', 'Group') },
    { address: unsigned(6) },
  ))),
  238: () => single('600', 'DALI_Diagnostics', 'DALI diagnostics', withFields(orBoolean(unsigned(8)), record(
    flags('ballastFailure', 'lampFailure'), { address: unsigned(6) },
  ))),
  242: () => single('600', 'Colour_xyY', 'xyY colour', record(
    chromaticity(), { brightness: percent() },
    reserved(6), valid('x', 'y'), valid('brightness'),
  )),
  243: () => single('600', 'Colour_Transition_xyY', 'transition to an xyY colour', record(
    { fadeTime: fadeTime() }, chromaticity(), { brightness: percent() },
    reserved(6), valid('x', 'y'), valid('brightness'),
  )),
  244: () => single('600', 'Converter_Status', 'status of an emergency light', record(
    { mode: enumeration(4, ['Unknown', 'Normal', 'Inhibit', 'Hardwired inhibit', 'Rest', 'Emergency',
      'Extended emergency', 'Function test', 'Duration test', 'Partial duration test']) },
    reserved(2), flags('hardwiredSwitch', 'hardwiredInhibit'),
    each(enumeration(2, ['Unknown', 'Not pending', 'Pending']),
      'functionTest', 'durationTest', 'partialDurationTest'),
    { failure: enumeration(2, ['Unknown', 'No failure', 'Failure']) },
  )),
  245: () => single('600', 'Converter_Test_Result', 'test result of an emergency light', record(
    each(enumeration(4, ['Unknown', 'Passed in time', 'Passed late', 'Failed in time', 'Failed late', 'Stopped']),
      'functionTest', 'durationTest', 'partialDurationTest'),
    reserved(4),
    each(enumeration(2, ['Unknown', 'Automatic', 'By gateway']),
      'functionTestStart', 'durationTestStart', 'partialDurationTestStart'),
    reserved(2),
    { dischargeTime: unsigned(16, { max: 510 }), chargeLevel: unsigned(8) },
  )),
  246: () => single('600', 'Battery_Info', 'battery of an emergency light', record(
    reserved(5), flags('fullyCharged', 'durationFailure', 'failure'),
    { chargeLevel: unsigned(8, { unit: '%' }) },
  )),
  249: () => single('600', 'Brightness_Colour_Temperature_Transition', 'transition to a shade of white', record(
    { fadeTime: fadeTime(), colourTemperature: unsigned(16, { unit: 'K' }), brightness: percent() },
    reserved(5), valid('fadeTime'), valid('colourTemperature'), valid('brightness'),
  )),
  250: () => single('600', 'Brightness_Colour_Temperature_Control', 'dimming of tunable white', record(
    reserved(4), step('colourTemperature'), reserved(4), step('brightness'),
    reserved(6),
    valid('colourTemperatureIncrease', 'colourTemperatureStep'), valid('brightnessIncrease', 'brightnessStep'),
  )),
  // The master data shows these channels in percent; like those of 232.600, they are 0 to 255 here.
  251: () => single('600', 'Colour_RGBW', 'RGBW colour', channels(record(
    each(unsigned(8), 'red', 'green', 'blue', 'white'),
    reserved(12), valid('red'), valid('green'), valid('blue'), valid('white'),
  ))),
  252: () => single('600', 'Relative_Control_RGBW', 'RGBW dimming', record(
    reserved(4), step('red'), reserved(4), step('green'), reserved(4), step('blue'), reserved(4), step('white'),
    reserved(4), valid('redIncrease', 'redStep'), valid('greenIncrease', 'greenStep'),
    valid('blueIncrease', 'blueStep'), valid('whiteIncrease', 'whiteStep'),
  )),
  253: () => single('600', 'Relative_Control_xyY', 'xyY dimming', record(
    reserved(4), step('saturation'), reserved(4), step('colour'), reserved(4), step('brightness'),
    reserved(5), valid('saturationIncrease', 'saturationStep'), valid('colourIncrease', 'colourStep'),
    valid('brightnessIncrease', 'brightnessStep'),
  )),
  254: () => single('600', 'Relative_Control_RGB', 'RGB dimming', record(
    reserved(4), step('red'), reserved(4), step('green'), reserved(4), step('blue'),
  )),
} satisfies Catalog;
