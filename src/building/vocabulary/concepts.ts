/** What a word in a name can mean to the planner. */
export type Concept =
  // What an address does, in any category
  | 'status'
  | 'command'
  | 'switch'
  | 'value'
  | 'relative'
  // Lights
  | 'dim'
  | 'brightness'
  | 'colour'
  | 'kelvin'
  // Covers
  | 'move'
  | 'stop'
  | 'step'
  | 'position'
  | 'slat'
  // Heating and fans. `actual` makes a set point a status, and `base` is the set point that the others follow.
  | 'temperature'
  | 'actual'
  | 'setpoint'
  | 'base'
  | 'shift'
  | 'mode'
  | 'valve'
  | 'changeover'
  | 'speed'
  // The category. A `lamp` is one sort of light, so unlike `light` it tells two lights apart.
  | 'light'
  | 'lamp'
  | 'socket'
  | 'cover'
  | 'climate'
  | 'fan'
  | 'scene'
  // What is measured or reported
  | 'sensor'
  | 'opening'
  | 'alarm'
  | 'humidity'
  | 'button'
  // What is no device's own command: `auxiliary` is a lock, a timer, a limit or the like, and `oneWay` is half a command.
  | 'auxiliary'
  | 'oneWay'
  | 'central'
  | 'group'
  | 'spare'
  // What is guarded. An `opener` works a door or a gate, and a `shutOff` is a valve for water or gas.
  | 'garageDoor'
  | 'gate'
  | 'door'
  | 'opener'
  | 'lock'
  | 'alarmSystem'
  | 'stove'
  | 'shutOff'
  // Where it is
  | 'room'
  | 'floor'
  | 'side'
  | 'red'
  | 'green'
  | 'blue'
  | 'white'
  // In the name of a product
  | 'actuator'
  // Says nothing
  | 'filler';

/**
 * The words of one language for each concept, split by spaces, in lower case, without accents, and with o for ø and ae for æ.
 * A hyphen joins the words of a phrase, which is found with any separator or none: `on-off` is also `On/Off` and `OnOff`.
 */
export type Vocabulary = Readonly<Record<Concept, string>>;
