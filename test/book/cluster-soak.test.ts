// The soak on two shards and two routers, while books move between the shards and a shard is killed.
/** @module-tag cluster */
import { test } from "vitest";
import { ownCluster } from "../support/cluster.js";
import { expectSoundSoak } from "../support/soak/verdict.js";

const cluster = ownCluster();

test("no bound is crossed, no write is lost, and every balance is right", { timeout: 3_600_000 }, () =>
  expectSoundSoak({ cluster }),
);
