import axios from "axios";
import { createSession } from "tokenkeep";
import { attachSession } from "tokenkeep/axios";
import job from "./job.cjs";

await job(axios, { createSession }, { attachSession });
