require("./job.cjs")(require("axios"), require("tokenkeep"), require("tokenkeep/axios"));
