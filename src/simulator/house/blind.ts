import { towards, type Kit } from './kit';

/** From open (0 %) to closed (100 %) in ten seconds. */
const STEP = 1;
const INTERVAL = 100;
const REPORT_EVERY = 10;
const SLAT_STEP = 20;

export function blind(kit: Kit): void {
  const motor = kit.ticker();
  let position = 0;

  kit.add('3/0/1', 'Blind up/down', '1.008', { readable: false, onWrite: (down) => travel(down ? 100 : 0) });
  kit.add('3/0/2', 'Blind step/stop', '1.007', {
    readable: false,
    onWrite: (down) => (motor.running ? halt() : tilt(towards(slatStatus.value, down ? 100 : 0, SLAT_STEP))),
  });
  const wanted = kit.add('3/0/3', 'Blind position', '5.001', { onWrite: travel });
  const slats = kit.add('3/0/4', 'Blind slats', '5.001', { onWrite: tilt });
  const status = kit.add('3/1/3', 'Blind position status', '5.001');
  const slatStatus = kit.add('3/1/4', 'Blind slats status', '5.001');

  function travel(target: number): void {
    if (target === position) return halt();
    motor.start(INTERVAL, () => {
      position = towards(position, target, STEP);
      if (position === target) halt();
      else if (position % REPORT_EVERY === 0) status.send(position);
      else status.set(position);
    });
  }

  function halt(): void {
    motor.stop();
    status.send(position);
  }

  function tilt(angle: number): void {
    slats.set(angle);
    slatStatus.send(angle);
  }

  kit.live(40_000, (random) => {
    wanted.send(Math.round(random() * 4) * 25);
    travel(wanted.value);
  });
}
