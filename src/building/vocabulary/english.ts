import type { Vocabulary } from './concepts';

export const ENGLISH: Vocabulary = {
  status: 'status state feedback fb stat sts st info indication indicator acknowledge report',
  command: 'command cmd control ctrl set write request ctl',
  switch: 'switch switching sw on-off off-on toggle',
  value: 'value val absolute abs percent percentage level %',
  relative: 'relative rel +/- brighter-darker',
  dim: 'dim dimming dimmer dimmable dimm',
  brightness: 'brightness bright bri brt intensity luminance',
  colour: 'colour color rgb rgbw xyy',
  kelvin: 'kelvin cct colour-temperature color-temperature colour-temp color-temp tunable-white',
  move: 'move movement up-down down-up open-close close-open long long-term drive',
  stop: 'stop halt',
  step: 'step short short-term',
  position: 'position pos height',
  slat: 'slat slats tilt angle louvre louvres louver lamella',
  temperature: 'temperature temp room-temperature room-temp',
  actual: 'actual current measured effective active',
  setpoint: 'setpoint set-point target desired set-temperature set-temp',
  base: 'base basic comfort',
  shift: 'shift offset adjustment',
  mode: 'mode operating-mode operation-mode hvac-mode preset operation operating',
  valve: 'valve control-value control-variable actuating-value manipulated-variable',
  changeover: 'heat-cool heating-cooling cool-heat cooling-heating changeover',
  speed: 'speed stage',
  light: 'light lights lighting',
  lamp: `lamp lamps spot spots spotlight spotlights downlight downlights led leds pendant chandelier
    sconce luminaire dali`,
  socket: 'socket sockets outlet outlets plug plugs',
  cover: `blind blinds shutter shutters curtain curtains shade shades shading awning roller venetian
    sunblind sun-protection`,
  climate: `heating heat heater cooling thermostat hvac climate radiator underfloor floor-heating
    air-conditioning aircon rtc fcu`,
  fan: 'fan fans ventilation extractor exhaust',
  scene: 'scene scenes scenario mood',
  sensor: `sensor sensors detector motion presence occupancy pir contact contacts reed rain wind smoke leak
    flood weather`,
  opening: 'window windows door doors gate',
  alarm: 'alarm alarms fault faults error failure warning overload tamper alert',
  humidity: 'humidity',
  button: 'button buttons pushbutton push-button rocker keypad input inputs',
  auxiliary: `lock locking unlock block blocking disable enable force forced forcing priority override
    timer delay auto automatic automation threshold limit min max minimum maximum reset logic
    trigger diagnosis diagnostic hours counter standby economy eco frost protection day-night
    night-mode summer holiday volume mute play audio sequence test slave reference calibration
    upper-end lower-end end-position top-position bottom-position upper-position
    lower-position moving direction dew heartbeat hsv saturation backlight bypass permanent`,
  oneWay: 'on off up down open close closed',
  central: 'central all global master-off whole everything',
  group: 'group groups',
  spare: 'spare reserve reserved unused free dummy placeholder template templates new-group-address res',
  garageDoor: 'garage-door garage-gate roller-door sectional-door overhead-door',
  gate: 'gate gates barrier',
  door: 'door doors door-opener door-release door-strike',
  opener: 'opener door-opener door-release door-strike buzzer',
  lock: 'lock locks door-lock deadbolt',
  alarmSystem: 'alarm-system burglar intruder intrusion arm arming disarm siren panic',
  stove: 'stove oven hob cooker cooktop sauna-heater fireplace',
  shutOff: 'valve valves shut-off stopcock water-main main-water',
  room: `kitchen living living-room lounge dining dining-room bedroom master-bedroom guest-room guestroom
    bathroom bath shower toilet wc hall hallway corridor entrance lobby office study nursery
    kids-room garage garden terrace patio balcony laundry utility pantry stairs staircase stairway
    cellar storage closet wardrobe porch gym sauna workshop meeting-room`,
  floor: `ground-floor first-floor second-floor third-floor top-floor basement attic upstairs downstairs
    outside outdoor outdoors gf`,
  side: 'left right north south east west front back rear middle upper lower top bottom',
  red: 'red',
  green: 'green',
  blue: 'blue',
  white: 'white',
  actuator: 'actuator actuators output outputs relay dimmer',
  filler: 'the of for and in at room channel object bit byte',
};
