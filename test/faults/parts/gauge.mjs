// Loaded into the program under test, to tell on a signal what it has used. Resident memory alone hides a slow leak.
import process from 'node:process';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
let ownWork = 0;

function cpuMilliseconds() {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function tell() {
  const before = cpuMilliseconds();
  // Buffers that one collection finds dead are counted as free only after the next.
  collectGarbage();
  collectGarbage();
  const { heapUsed, external, rss } = process.memoryUsage();
  const peak = process.resourceUsage().maxRSS * 1024;
  const usage = { cpu: before - ownWork, live: heapUsed + external, resident: rss, peak };
  ownWork += cpuMilliseconds() - before;
  process.stderr.write(`usage ${JSON.stringify(usage)}\n`);
}

process.on('SIGUSR2', tell).on('exit', tell);
