// The most that node:http can do: it reads the body and allows everything.
import { createServer } from 'node:http';

createServer((request, response) => {
  request.resume().on('end', () => response.setHeader('content-type', 'application/json').end('{"allowed":true}'));
}).listen(Number(process.argv[2]), '127.0.0.1');
