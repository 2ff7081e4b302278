// The workloads of workloads.mjs, on Spark's JVM engine. Each prints a line: RESULT, name, milliseconds, answer.
import org.apache.spark.{HashPartitioner, SparkConf, SparkContext}
import org.apache.spark.rdd.RDD
import org.apache.spark.storage.StorageLevel

object Workloads {
  case class Entry(time: Long, pid: Int, level: String, service: String, message: String)

  def parseLogLine(line: String): Entry = {
    val afterPid = line.indexOf(' ', 11)
    val afterLevel = line.indexOf(' ', afterPid + 1)
    val afterService = line.indexOf(':', afterLevel)
    Entry(line.take(10).toLong, line.substring(11, afterPid).toInt, line.substring(afterPid + 1, afterLevel),
      line.substring(afterLevel + 1, afterService), line.substring(afterService + 2))
  }

  def requestOf(line: String): String = {
    val start = line.indexOf("req-")
    line.substring(start, line.indexOf(' ', start))
  }

  def timeouts(entries: RDD[Entry]): Long = entries.filter(entry => entry.level == "WARN" && entry.message.contains("timeout")).count()

  def measure(name: String, runs: Int)(work: => Long): Unit = {
    var answer = 0L
    val times = (1 to runs).map { _ =>
      val started = System.nanoTime()
      answer = work
      (System.nanoTime() - started) / 1e6
    }
    println(Seq("RESULT", name, times.sorted.apply(runs / 2), answer).mkString("\t"))
  }

  def run(sc: SparkContext): Unit = {
    def read(input: String): RDD[String] = sc.textFile(sys.env(input), 8)

    measure("Scan a log", 3)(timeouts(read("LOG").map(parseLogLine)))
    for (level <- Seq("MEMORY_ONLY", "MEMORY_ONLY_SER", "DISK_ONLY")) {
      val entries = read("LOG").map(parseLogLine).persist(StorageLevel.fromString(level))
      measure(s"Fill $level", 1)(timeouts(entries))
      measure(s"Read $level", 5)(timeouts(entries))
      val info = sc.getRDDStorageInfo.filter(_.id == entries.id).head
      println(Seq("SIZE", level, info.memSize + info.diskSize).mkString("\t"))
      entries.unpersist(blocking = true)
    }

    sc.setCheckpointDir(sys.env("CHECKPOINTS"))
    val saved = read("LOG").map(parseLogLine)
    saved.checkpoint()
    measure("Write a checkpoint", 1)(timeouts(saved))
    measure("Read a checkpoint", 3)(timeouts(saved))

    measure("Word count", 3)(read("PROSE").flatMap(_.split(" ")).filter(_ != "").map(word => (word, 1)).reduceByKey(_ + _, 8).count())
    measure("Sort", 1)(read("LOG").sortBy(requestOf, true, 8).map(_.length.toLong).fold(0L)(_ + _))

    val points = read("POINTS").map(_.split(' ').map(_.toDouble)).map(row => (row.head, row.tail)).cache()
    val count = points.count()
    measure("Logistic regression", 3) {
      val weights = (1 to 10).foldLeft(new Array[Double](10)) { (current, _) =>
        val gradient = points.aggregate(new Array[Double](10))({ case (sum, (label, features)) =>
          var margin = 0.0
          var i = 0
          while (i < 10) { margin += current(i) * features(i); i += 1 }
          val error = 1 / (1 + math.exp(-margin)) - label
          while (i > 0) { i -= 1; sum(i) += error * features(i) }
          sum
        }, (a, b) => Array.tabulate(10)(i => a(i) + b(i)))
        Array.tabulate(10)(i => current(i) - gradient(i) / count)
      }
      math.round(weights.sum * 1e4)
    }
    points.unpersist(blocking = true)

    measure("PageRank", 1) {
      val links = read("LINKS").map(_.split(' ').map(_.toInt)).map(pair => (pair(0), pair(1))).groupByKey(new HashPartitioner(8)).cache()
      val ranks = (1 to 10).foldLeft(links.mapValues(_ => 1.0)) { (current, _) =>
        val shares = links.join(current).flatMap { case (_, (targets, rank)) =>
          val share = rank / targets.size
          targets.map(target => (target, share))
        }
        shares.reduceByKey(_ + _, 8).mapValues(sum => 0.15 + 0.85 * sum)
      }
      math.round(ranks.values.max() * 100)
    }
  }

  def main(arguments: Array[String]): Unit = {
    // Kryo writes the name of a class with each record, unless the class is registered.
    val context = new SparkContext(new SparkConf().registerKryoClasses(Array(classOf[Entry])))
    try run(context) finally context.stop()
  }
}
