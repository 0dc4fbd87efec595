import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { options } from '../support/case.js';
import { clock } from '../support/numbers.js';
import { traceFor } from '../support/work.js';

// Raw sockets, because an HTTP client would be slower than the server under test.

const CONNECTIONS = 50;
const { port, warmUp, requests } = options;
let sent = 0;
let answered = 0;
let start;

function ask(socket) {
  if (sent === warmUp + requests) return;
  socket.write(`GET /rows/${sent} HTTP/1.1\r\nHost: bench\r\ntraceparent: ${traceFor(sent).traceparent}\r\n\r\n`);
  sent++;
}

for (let index = 0; index < CONNECTIONS; index++) {
  const socket = connect({ port, host: '127.0.0.1', noDelay: true }).setEncoding('latin1');
  let response = '';
  socket.on('data', (text) => {
    response += text;
    if (!response.endsWith('}')) return;
    if (!response.startsWith('HTTP/1.1 200') || !response.endsWith('{"ok":true}')) assert.fail(response);
    response = '';
    if (++answered === warmUp) start = clock();
    if (answered === warmUp + requests) process.send((requests * 1000) / (clock() - start));
    ask(socket);
  });
  ask(socket);
}
