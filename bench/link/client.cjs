// One measurement in a fresh process: client.cjs PORT JOB CLIENT [COUNT] [ADDRESSES]. It prints JSON.
const [port, job, client, count, addresses = 1] = process.argv.slice(2).map((text) => Number(text) || text);

const [FLOOD, HANG_UP, PACED] = [1, 2, 3];

function argumentsOf(total, spread = addresses) {
  const data = Buffer.alloc(6);
  data.writeUInt32BE(total);
  data.writeUInt16BE(spread, 4);
  return data;
}

const command = (connection, code, total = 0) => connection.writeRaw(`31/7/${code}`, argumentsOf(total));

function open() {
  const { Connection } = require(client);
  return new Promise((resolve) => {
    const options = { ipAddr: '127.0.0.1', ipPort: port, loglevel: 'error' };
    const connection = new Connection({ ...options, handlers: { connected: () => resolve(connection) } });
  });
}

/** Events a second, until `tick` has been called `total` times. */
function rate(total, begin) {
  return new Promise((resolve) => {
    const start = performance.now();
    let seen = 0;
    begin(() => ++seen === total && resolve((total * 1000) / (performance.now() - start)));
  });
}

function heap() {
  globalThis.gc();
  globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const jobs = {
  async writes() {
    if (client === 'bare') {
      const bare = await require('./bare.cjs')(port);
      const write = () => bare.write(0x0a, 3, 0x0c, 0x65);
      return rate(count, (tick) => {
        let left = count;
        bare.confirmed = () => tick() || (--left > 0 && write());
        write();
      });
    }
    const connection = await open();
    return rate(count, (tick) => {
      // `knx` tells of confirmations by event, and keeps one a group address.
      if (client === 'knx') connection.on('confirmed', tick);
      for (let n = 0; n < count; n++) {
        const written = connection.write(`1/${(n >> 8) & 7}/${n & 255}`, 22.5, 'DPT9.001');
        written?.then((result) => result === 'confirmed' && tick());
      }
    });
  },

  async indications() {
    if (client === 'bare') {
      const bare = await require('./bare.cjs')(port);
      return rate(count, (tick) => {
        bare.indicated = tick;
        bare.write(0xff, FLOOD, ...argumentsOf(count));
      });
    }
    const connection = await open();
    return rate(count, (tick) => {
      connection.on('event', tick);
      command(connection, FLOOD, count);
    });
  },

  async datapoints() {
    const connection = await open();
    const { Datapoint } = require(client);
    return rate(count, (tick) => {
      for (let n = 1; n <= addresses; n++)
        new Datapoint({ ga: String(n), dpt: 'DPT9.001' }, connection).on('event', tick);
      command(connection, FLOOD, count);
    });
  },

  /** A tenth of the telegrams, half of them each way, and a tenth of the reconnects between readings. */
  async heap() {
    const connection = await open();
    const readings = [];
    for (let tenth = 0; tenth < 10; tenth++) {
      for (let round = 0; round < 100; round++) {
        const each = count / 2000;
        await Promise.all(Array.from({ length: each }, () => connection.write('1/2/3', 22.5, 'DPT9.001')));
        await rate(each, (tick) => {
          connection.on('event', tick);
          command(connection, FLOOD, each);
        });
        connection.off('event');
        await new Promise((resolve) => {
          connection.once('connected', resolve);
          command(connection, HANG_UP);
        });
      }
      readings.push(heap());
    }
    return { readings, stats: connection.stats };
  },

  /** `addresses` is 1 for writes and 2 for indications; `count` of them a tunnel, at 50 a second. */
  async tunnels() {
    const connections = await Promise.all(Array.from({ length: 200 }, open));
    const [start, cpu] = [performance.now(), process.cpuUsage()];
    const finished = rate(count * connections.length, (tick) => {
      if (addresses === 2) {
        for (const connection of connections) {
          connection.on('event', tick);
          command(connection, PACED, count);
        }
        return;
      }
      let written = 0;
      const timer = setInterval(() => {
        for (; written < Math.min(count, (performance.now() - start) / 20); written++) {
          for (const connection of connections) connection.write('1/2/3', 22.5, 'DPT9.001').then(tick);
        }
        if (written === count) clearInterval(timer);
      }, 20);
    });
    await Promise.race([finished, new Promise((resolve) => setTimeout(resolve, count * 60))]);
    const seconds = (performance.now() - start) / 1000;
    const { user, system } = process.cpuUsage(cpu);
    const sum = (name) => connections.reduce((total, { stats }) => total + stats[name], 0);
    const delivered = sum(addresses === 2 ? 'received' : 'sent');
    return { seconds, share: (user + system) / 1e6 / seconds, delivered, repeated: sum('repeated') };
  },
};

jobs[job]().then((result) => process.stdout.write(JSON.stringify(result), () => process.exit()));
