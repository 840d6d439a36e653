import { towards, type Kit } from './kit';

/** Relative dimming goes from off to full in five seconds. */
const DIM_STEP = 2;
const DIM_INTERVAL = 100;

export function light(kit: Kit, number: number, name: string): void {
  const command = kit.add(`1/0/${number}`, name, '1.001', { onWrite: (on) => status.send(on) });
  const status = kit.add(`1/1/${number}`, `${name} status`, '1.001');
  kit.live(7000, () => {
    command.send(!command.value);
    status.send(command.value);
  });
}

export function dimmer(kit: Kit): void {
  const fade = kit.ticker();
  let level = 0;
  let lastOn = 100;

  const power = kit.add('1/0/10', 'Dining light', '1.001', { onWrite: (on) => settle(on ? lastOn : 0) });
  kit.add('1/0/11', 'Dining light dimming', '3.007', {
    readable: false,
    onWrite({ decr_incr: brighter, data: stepCode }) {
      if (stepCode === 0) return fade.running ? settle(level) : undefined;
      const distance = 100 / 2 ** (stepCode - 1);
      const target = Math.round(towards(level, brighter ? 100 : 0, distance));
      fade.start(DIM_INTERVAL, () => {
        move(towards(level, target, DIM_STEP));
        if (level === target) settle(level);
      });
    },
  });
  const brightness = kit.add('1/0/12', 'Dining light brightness', '5.001', { onWrite: settle });
  const powerStatus = kit.add('1/1/10', 'Dining light status', '1.001');
  const brightnessStatus = kit.add('1/1/12', 'Dining light brightness status', '5.001');

  function move(to: number): void {
    level = to;
    for (const value of [power, powerStatus]) value.set(level > 0);
    for (const value of [brightness, brightnessStatus]) value.set(level);
  }

  function settle(at: number): void {
    fade.stop();
    move(at);
    if (level > 0) lastOn = level;
    powerStatus.send(level > 0);
    brightnessStatus.send(level);
  }

  kit.live(11_000, (random) => {
    brightness.send(Math.round(random() * 10) * 10);
    settle(brightness.value);
  });
}
