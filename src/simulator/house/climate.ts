import { drift, towards, type Kit } from './kit';

/** The room warms by 0.1 K a second, and cools as fast. */
const STEP = 0.1;
const INTERVAL = 1000;
/** The valve is wide open from this far below the set point. */
const PROPORTIONAL_BAND = 2;
const COMFORT = 1;
/** The set point of each HVAC mode: auto, comfort, standby, economy, building protection. */
const SET_POINTS = [21, 21, 19, 17, 7];

const tenths = (degrees: number): number => Math.round(degrees * 10) / 10;

export function room(kit: Kit): void {
  const heating = kit.ticker();
  const temperature = kit.add('2/1/0', 'Living room temperature', '9.001', { value: 21 });
  const setPoint = kit.add('2/0/1', 'Living room set point', '9.001', { value: 21, onWrite: aim });
  const setPointStatus = kit.add('2/1/1', 'Living room set point status', '9.001', { value: 21 });
  kit.add('2/0/2', 'Living room mode', '20.102', {
    value: COMFORT,
    onWrite(mode) {
      const degrees = SET_POINTS[mode];
      if (degrees === undefined) return;
      modeStatus.send(mode);
      setPoint.set(degrees);
      aim(degrees);
    },
  });
  const modeStatus = kit.add('2/1/2', 'Living room mode status', '20.102', { value: COMFORT });
  const valve = kit.add('2/1/3', 'Living room valve', '5.001');
  const humidity = kit.add('2/1/4', 'Living room humidity', '9.007', { value: 45 });

  function regulate(shortfall: number): void {
    const opening = Math.round(100 * Math.min(1, Math.max(0, shortfall / PROPORTIONAL_BAND)));
    if (opening !== valve.value) valve.send(opening);
  }

  function aim(target: number): void {
    setPointStatus.send(target);
    // Kept apart from the sensor's value, whose steps are too coarse at high temperatures.
    let degrees = temperature.value;
    regulate(target - degrees);
    if (degrees === target) return heating.stop();
    heating.start(INTERVAL, () => {
      degrees = towards(degrees, target, STEP);
      if (Math.abs(degrees - target) < STEP / 2) degrees = target;
      if (degrees === target) heating.stop();
      temperature.send(degrees === target ? target : tenths(degrees));
      regulate(target - degrees);
    });
  }

  kit.live(2000, (random) => {
    if (heating.running || setPoint.value < 0 || setPoint.value > 40) return;
    temperature.send(drift(temperature.value, 0.2, [setPoint.value - 1, setPoint.value + 1], random));
  });
  kit.live(6000, (random) => humidity.send(drift(humidity.value, 1.5, [35, 60], random)));
}

export function weather(kit: Kit): void {
  const temperature = kit.add('4/1/0', 'Outside temperature', '9.001', { value: 12 });
  const brightness = kit.add('4/1/1', 'Outside brightness', '9.004', { value: 10_240 });
  const wind = kit.add('4/1/2', 'Wind speed', '9.005', { value: 3 });
  kit.live(5000, (random) => temperature.send(drift(temperature.value, 0.3, [5, 20], random)));
  kit.live(4000, (random) => brightness.send(drift(brightness.value, 1500, [2000, 60_000], random)));
  kit.live(1500, (random) => wind.send(drift(wind.value, 0.8, [0, 12], random)));
}
