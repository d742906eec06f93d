// A program for the installed package. It mounts the viewer in each kind of server, follows links as a browser would,
// and prints the balance that all of them show.
import assert from "node:assert";
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { createRequire } from "node:module";
import { createAdaptorServer } from "@hono/node-server";
import express from "express";
import Fastify from "fastify";
import { Hono } from "hono";
import mongoose from "mongoose";
import { defineLedger } from "typed-ledger";
import { fetchViewer, viewer } from "typed-ledger/viewer";

await mongoose.connect(process.env.MONGODB_URI);
const ledger = defineLedger();
const basePath = "/admin/ledger";
const authorize = () => true;
const servers = [];

async function listen(server) {
  servers.push(server.listen(0, "127.0.0.1"));
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

async function fastify() {
  const app = Fastify();
  const handler = viewer(ledger, { authorize, basePath });
  app.get(`${basePath}/*`, (request, reply) => {
    reply.hijack();
    handler(request.raw, reply.raw);
  });
  await app.ready();
  return app.server;
}

function hono() {
  const handler = fetchViewer(ledger, { authorize, basePath });
  return createAdaptorServer(new Hono().get(`${basePath}/*`, (context) => handler(context.req.raw)));
}

/** A proxy that takes the prefix off, and refuses any other path. */
async function behindProxy(options) {
  const origin = await listen(createServer(viewer(ledger, { authorize, ...options })));
  return createServer((request, response) => {
    if (!request.url.startsWith(`${basePath}/`)) return response.writeHead(404).end();
    const pass = (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers));
    forward(origin + request.url.slice(basePath.length), pass).end();
  });
}

async function load(address) {
  const response = await fetch(address);
  assert(response.ok, String(address));
  const text = await response.text();
  return { text, follow: (link) => load(new URL(link.exec(text)[1].replaceAll("&amp;", "&"), address)) };
}

const common = createRequire(import.meta.url)("typed-ledger/viewer");
const shown = new Set();
for (const server of [
  createServer(express().use(basePath, viewer(ledger, { authorize }))),
  createServer(common.viewer(ledger, { authorize, basePath })),
  await fastify(),
  hono(),
  await behindProxy({ basePath }),
  await behindProxy({}),
]) {
  const books = await load(`${await listen(server)}${basePath}/`);
  await books.follow(/href="([^"]+\.css)"/);
  const accounts = await books.follow(/href="([^"]+book=ESM)"/);
  const statement = await accounts.follow(/href="([^"]+statement[^"]+Income)"/);
  const file = await statement.follow(/href="([^"]+format=csv)"/);
  shown.add(Number(file.text.trim().split("\n").at(-1).split(",")[5]).toFixed(2));
}
console.log(...shown);
for (const server of servers) server.close().closeAllConnections();
await mongoose.disconnect();
