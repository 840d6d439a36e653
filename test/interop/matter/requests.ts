// What a controller asks, in this order, and the telegrams that follow or the error.
type Expected = string[] | string;
type Row = [path: string, fields: object | null, expected: Expected];

const REFUSED = 'InvalidCommand';
const OPTIONS = { optionsMask: {}, optionsOverride: {} };
const AT_ONCE = { ...OPTIONS, transitionTime: 0 };
const IDENTIFY: Row = ['identify.identify', { identifyTime: 5 }, REFUSED];
const EFFECT = { effectIdentifier: 0, effectVariant: 0 };
const TIMED: Row = ['onOff.onWithTimedOff', { onOffControl: {}, onTime: 10, offWaitTime: 0 }, REFUSED];

/** Groups are Matter's own, so the node answers and the bus gets nothing. */
export const GROUPS: Row[] = [
  ['groups.addGroup', { groupId: 1, groupName: 'A' }, []],
  ['groups.addGroupIfIdentifying', { groupId: 1, groupName: 'A' }, []],
  ['groups.viewGroup', { groupId: 1 }, []],
  ['groups.getGroupMembership', { groupList: [] }, []],
  ['groups.removeGroup', { groupId: 1 }, []],
  ['groups.removeAllGroups', null, []],
];

/** It ends with "on". */
const switching = (ga: string): Row[] => [
  IDENTIFY,
  TIMED,
  ['onOff.off', null, [`${ga} 00`]],
  ['onOff.toggle', null, [`${ga} 01`]],
  ['onOff.offWithEffect', EFFECT, [`${ga} 00`]],
  ['onOff.onWithRecallGlobalScene', null, [`${ga} 01`]],
  ['onOff.on', null, [`${ga} 01`]],
];

const dimming = (ga: string, level: string, dim?: string): Row[] => [
  ...switching(ga),
  // The dimmer's status is late, so it still says "off" here.
  ['levelControl.moveToLevel', { ...AT_ONCE, level: 127 }, [`${level} 80`]],
  ['levelControl.step', { ...AT_ONCE, stepMode: 0, stepSize: 25 }, [`${level} 99`]],
  ['levelControl.stepWithOnOff', { ...AT_ONCE, stepMode: 1, stepSize: 101 }, [`${level} 33`]],
  ['levelControl.moveToLevel', { ...AT_ONCE, level: 0 }, [`${level} 03`]],
  ['levelControl.moveToLevelWithOnOff', { ...AT_ONCE, level: 1 }, [`${ga} 00`]],
  ['levelControl.moveToLevel', { ...AT_ONCE, level: 127 }, REFUSED],
  ['levelControl.moveToLevelWithOnOff', { ...AT_ONCE, level: 254 }, [`${level} ff`]],
  ['levelControl.move', { ...OPTIONS, moveMode: 0, rate: 50 }, dim ? [`${dim} 09`] : REFUSED],
  ['levelControl.stop', OPTIONS, dim ? [`${dim} 00`] : REFUSED],
  ['levelControl.moveWithOnOff', { ...OPTIONS, moveMode: 1, rate: 50 }, dim ? [`${dim} 01`] : REFUSED],
  ['levelControl.stopWithOnOff', OPTIONS, dim ? [`${dim} 00`] : REFUSED],
];

const LIMITS = { ...AT_ONCE, colorTemperatureMinimumMireds: 0, colorTemperatureMaximumMireds: 0 };
const STEP_WHITE = { ...LIMITS, stepMode: 3, stepSize: 50 };
const moving: Row[] = [
  ['colorControl.moveColorTemperature', { ...LIMITS, moveMode: 1, rate: 10 }, REFUSED],
  ['colorControl.stopMoveStep', OPTIONS, REFUSED],
];
const lift = (share: number) => ({ liftPercent100thsValue: share });

// prettier-ignore
export const COMMANDS: Record<string, Row[]> = {
  others: [IDENTIFY],
  Socket: switching('1/0/1'),
  Lamp: switching('1/0/2'),
  Dimmer: dimming('1/0/3', '1/0/4', '1/0/5'),
  Heater: dimming('1/0/44', '1/0/45'),
  White: [
    ...dimming('1/0/6', '1/0/7'),
    ...moving,
    ['colorControl.moveToColorTemperature', { ...AT_ONCE, colorTemperatureMireds: 250 }, ['1/0/8 0fa0']],
    ['colorControl.stepColorTemperature', STEP_WHITE, ['1/0/8 1388']],
    ['colorControl.moveToColorTemperature', { ...AT_ONCE, colorTemperatureMireds: 50 }, ['1/0/8 1964']],
  ],
  Strip: [
    ...dimming('1/0/9', '1/0/10'),
    ...moving,
    ['colorControl.moveToHueAndSaturation', { ...AT_ONCE, hue: 127, saturation: 254 }, ['1/0/11 00ffff']],
    ['colorControl.moveToHue', { ...AT_ONCE, hue: 0, direction: 0 }, ['1/0/11 ff0000']],
    ['colorControl.stepHue', { ...AT_ONCE, stepMode: 3, stepSize: 127 }, ['1/0/11 00ffff']],
    ['colorControl.moveToSaturation', { ...AT_ONCE, saturation: 0 }, ['1/0/11 ffffff']],
    ['colorControl.stepSaturation', { ...AT_ONCE, stepMode: 1, stepSize: 254 }, ['1/0/11 00ffff']],
    // The red of sRGB is at 0.64, 0.33, and its blue at 0.15, 0.06.
    ['colorControl.moveToColor', { ...AT_ONCE, colorX: 41_943, colorY: 21_627 }, ['1/0/11 ff0000']],
    ['colorControl.stepColor', { ...AT_ONCE, stepX: -32_120, stepY: -17_700 }, ['1/0/11 0000ff']],
    // A black body of 6,500 K is a little more purple than the white of sRGB.
    ['colorControl.moveToColorTemperature', { ...AT_ONCE, colorTemperatureMireds: 154 }, ['1/0/11 fff8fe']],
    ['colorControl.stepColorTemperature', STEP_WHITE, REFUSED],
    ['colorControl.moveHue', { ...OPTIONS, moveMode: 1, rate: 10 }, REFUSED],
    ['colorControl.moveSaturation', { ...OPTIONS, moveMode: 1, rate: 10 }, REFUSED],
    ['colorControl.moveColor', { ...OPTIONS, rateX: 1, rateY: 1 }, REFUSED],
  ],
  Blind: [
    IDENTIFY,
    ['windowCovering.downOrClose', null, ['1/0/12 01']],
    ['windowCovering.upOrOpen', null, ['1/0/12 00']],
    ['windowCovering.stopMotion', null, ['1/0/13 00']],
    ['windowCovering.goToLiftPercentage', lift(2000), ['1/0/14 33']],
    ['windowCovering.goToTiltPercentage', { tiltPercent100thsValue: 8000 }, ['1/0/15 cc']],
  ],
  Shutter: [
    IDENTIFY,
    ['windowCovering.downOrClose', null, ['1/0/16 01']],
    ['windowCovering.upOrOpen', null, ['1/0/16 00']],
    ['windowCovering.stopMotion', null, ['1/0/17 01']],
    ['windowCovering.goToLiftPercentage', lift(10_000), ['1/0/16 01']],
    ['windowCovering.goToLiftPercentage', lift(5000), REFUSED],
  ],
  Heating: [
    IDENTIFY,
    ['thermostat.setpointRaiseLower', { mode: 0, amount: 10 }, ['1/0/19 0c4c']],
    ['thermostat.setpointRaiseLower', { mode: 2, amount: -20 }, ['1/0/19 07d0']],
  ],
  Climate: [IDENTIFY, ['thermostat.setpointRaiseLower', { mode: 1, amount: 10 }, REFUSED]],
  Evening: [
    IDENTIFY,
    TIMED,
    ['onOff.on', null, ['1/0/26 02']],
    ['onOff.toggle', null, ['1/0/26 02']],
    ['onOff.onWithRecallGlobalScene', null, ['1/0/26 02']],
    // It is off already.
    ['onOff.off', null, []],
    ['onOff.offWithEffect', EFFECT, []],
  ],
  Lock: [IDENTIFY, ['doorLock.lockDoor', {}, ['1/0/27 01']], ['doorLock.unlockDoor', {}, ['1/0/27 00']]],
  Garage: [IDENTIFY, ['doorLock.unlockDoor', {}, ['1/0/28 00']], ['doorLock.lockDoor', {}, ['1/0/28 01']]],
};

// prettier-ignore
export const WRITES: [label: string, path: string, value: unknown, expected: Expected][] = [
  ['Socket', 'onOff.startUpOnOff', 1, REFUSED],
  ['Socket', 'identify.identifyTime', 5, REFUSED],
  ['Dimmer', 'levelControl.onLevel', 100, REFUSED],
  ['Blind', 'windowCovering.mode', { motorDirectionReversed: true }, REFUSED],
  ['Lock', 'doorLock.operatingMode', 3, REFUSED],
  ['Fan', 'fanControl.percentSetting', 50, ['1/0/24 02']],
  ['Fan', 'fanControl.speedSetting', 3, ['1/0/24 03']],
  ['Fan', 'fanControl.speedSetting', 4, 'ConstraintError'],
  ['Fan', 'fanControl.fanMode', 1, ['1/0/24 01']],
  ['Fan', 'fanControl.fanMode', 4, ['1/0/24 01']],
  ['Fan', 'fanControl.fanMode', 5, REFUSED],
  ['Fan', 'fanControl.rockSetting', { rockLeftRight: true }, ['1/0/25 01']],
  ['Fan', 'fanControl.fanMode', 0, ['1/0/24 00']],
  ['Climate', 'thermostat.occupiedCoolingSetpoint', 2000, REFUSED],
  ['Climate', 'thermostat.systemMode', 3, ['1/0/22 01', '1/0/23 00']],
  ['Climate', 'thermostat.occupiedCoolingSetpoint', 2000, ['1/0/21 07d0']],
  ['Climate', 'thermostat.systemMode', 0, ['1/0/22 00']],
  ['Heating', 'thermostat.systemMode', 0, ['1/0/20 04']],
  ['Heating', 'thermostat.systemMode', 4, ['1/0/20 01']],
  // A write of what the attribute holds already is sent too.
  ['Heating', 'thermostat.systemMode', 4, ['1/0/20 01']],
  ['Heating', 'thermostat.systemMode', 3, REFUSED],
  ['Heating', 'thermostat.maxHeatSetpointLimit', 3000, REFUSED],
  ['Heating', 'thermostat.occupiedHeatingSetpoint', 4000, 'ConstraintError'],
  ['Heating', 'thermostat.occupiedHeatingSetpoint', 2600, ['1/0/19 0d14']],
];
